"""Every tolerance of the engine, with its unit. docs/model.md says what they mean for results."""

# Contact: a gap this small counts as none.
TOUCH = 1e-12  # of the arena's size
TOUCH_ULPS = 4.0  # but at least this many roundings of the largest coordinate
NOISY_TOUCH = 1e-4  # of the arena's size: with noise, a parallel input still finds the wall
PARALLEL = 1e-14  # of the input's speed: cos(pi / 2) is not quite 0
MAX_TRAVEL = 1e12  # arena sizes in one command

# Boundary layers, where they have no closed form.
LAYER_STEP = 1 / 16  # of the thickness, for each substep
ROUND_STEP = 1 / 4  # the same for fourth-order substeps, inside a circle
POST_STEP = 3 / 4  # round a post or a corner
NOOK_STEP = 1 / 4  # and in a square nook; in a blunt one, up to three times this
ROUND_TURN = 1 / 10  # radians: how far a round wall's normal may turn in a substep
LAYER_EDGE = 1e-6  # of the thickness: this close to the layer counts as in it
LAYER_TIE = 1e-3  # of the drag at the wall: layers this close to it are equally strong
AT_REST = 1e-9  # of the input's speed
MAX_LEGS = 20_000  # substeps in one command; a guard, far above what any path needs

# Noise on independent particles.
# Of the narrowest width or thinnest layer: the largest deviation of a draw, in a maze its travel.
KICK = 1 / 10
FINEST_LAYER = 1 / 50  # of the narrowest width: a thinner layer takes no more draws than this
MAX_NOISE_GRIP = 4.0  # friction coefficient applied to the part of the load that noise makes

# Colliding discs. Lengths are in diameters, or in multiples of the overlap tolerance.
SKIN = 0.68  # diameters: pairs with a gap below this are watched
PRESSED = 1e-9  # diameters: an approach beyond this is a collision
DISC_TOUCH = 1e-5  # diameters: contact with a wall, in the solver's float32
DISC_KICK = 2.5  # longest steps: the largest standard deviation of one draw of noise
PUSH_MEMORY = 100.0  # noise^2 / speed^2: how long friction averages the pushes on a disc
LEAST_PUSH_MEMORY = 8.0  # that time falls as 1 / mu^2 above mu = 1, to this
JAM_SHIFT = 0.5  # tolerances: a pile that would move less than this is jammed
JAM_CREEP = 0.05  # of the input's speed: a pile with a faster disc is still flowing
JAM_WATCH = 16.0  # largest diameters of input, in which a disc that is off balance starts to fall
JAM_WINDOW = 500.0  # diameters of input: the furthest ahead that its creep is projected

# The contact solver. A step moves the input by the tolerance, or less. docs/solver.md has the rest.
LONGEST_STEP = 0.02  # diameters
SHORTEST_STEP = 1 / 16  # of the longest
DEEPEST = 5.0  # longest steps: a contact that meets this overlap shortens the step
GAIN = 0.55  # of the overlap, added to the load in a step; crystals ring from about 0.58
TURN = 0.3  # steps: a force of this size or less turns with its normal at once
SOFT = 0.005  # of a load, leaked in a step
SLACK = 0.2  # steps: the most that leaks so, which costs an overlap of SLACK / GAIN steps
LEAK = 0.02  # of a load, leaked besides, over the pile's burden in discs
MOST_LEAK = 0.01
RELEASE = 0.02  # of a wall's friction: what it may lose in a step, besides the input's travel
ALLOWANCE_FADES = 2.0  # diameters of input
SHALLOW = 3.0  # discs: a deeper pile on smooth walls takes shorter steps
MOST_SLOWDOWN = 8.0
SMOOTH, ROUGH = 0.2, 0.55  # friction coefficients with all of that slowdown, and with none
LAYER_ROUGHNESS = 0.6  # share of that slowdown that a layer without slip spares
