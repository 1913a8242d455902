"""Which pixels of an image are drawn on, whatever their colour."""

import warnings

import numpy as np
from PIL import Image, ImageOps
from scipy import ndimage

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm._base.text import PathLike, open_binary
from fastswarm.interop.pictures._grid import require_small

_SAME = 16  # colours are one if no channel differs by more than this, of 255
_FAINT = 64  # the ripples that JPEG leaves beside an edge stay below this
_FEW_COLOURS = 16  # an image with no more has no blended edges
_WHITE = np.full(3, 255, np.uint8)
_LUMA = np.array([0.299, 0.587, 0.114])


def read_ink(path: PathLike, invert: bool) -> Array:
    """(rows, columns) of bool: the pixels that differ from the light background, or the others."""
    colours, opaque = _pixels(path)
    if not opaque.all():
        return _ink_on_clear(colours, opaque) != invert
    edge = _edge(colours)
    ground = _commonest(edge)
    on_dark = ground @ _LUMA < 128 and (_distance(edge, ground) <= _SAME).mean() > 0.95
    if on_dark and invert:
        return _differs(colours, ground)
    ink = _differs(colours, _paper(colours, edge))
    if on_dark and ink.mean() > 0.5 and not ink.all():
        warnings.warn(
            f"{path} has a dark background, which is taken for the robots. Invert it to draw the "
            f"lighter shape instead",
            stacklevel=3,
        )
    return ink != invert


def _pixels(path: PathLike) -> tuple[Array, Array]:
    """(rows, columns, 3) colours of 8 bits, and whether each pixel is opaque."""
    try:
        with open_binary(path) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            opened = Image.open(file)
            if opened.format == "EPS":  # Pillow would have Ghostscript run it.
                raise InputError(f"{path} is a PostScript drawing. Export it as PNG")
            require_small(path, *opened.size)
            image = ImageOps.exif_transpose(opened)
            if image.mode[0] in "IF":  # Converting these to 8 bits would clip them, not scale them.
                values = np.nan_to_num(np.asarray(image)).clip(0)
                white = next((w for w in (1, 255, 65535) if values.max() <= w), values.max())
                image = Image.fromarray((values * (255 / white)).round().astype(np.uint8))
            pixels = np.asarray(image.convert("RGBA"))
    except InputError:
        raise
    except Image.UnidentifiedImageError:
        raise InputError(f"{path} is not an image, or is damaged") from None
    except (OSError, ValueError, SyntaxError, EOFError, Image.DecompressionBombError) as error:
        raise InputError(f"cannot read the image {path}: {error}") from None
    alpha = pixels[..., 3]
    return pixels[..., :3], alpha > alpha.max() // 2


def _edge(image: Array) -> Array:
    return np.concatenate([image[0], image[-1], image[1:-1, 0], image[1:-1, -1]])


def _distance(colours: Array, colour: Array) -> Array:
    """The largest difference in any channel, by which yellow is as far from white as black is."""
    red, green, blue = np.moveaxis(np.maximum(colours, colour) - np.minimum(colours, colour), -1, 0)
    return np.maximum(np.maximum(red, green), blue)


def _bins(colours: Array) -> Array:
    return (colours // 16) @ np.array([256, 16, 1], np.uint16)


def _median(colours: Array) -> Array:
    return np.median(colours, axis=0).astype(np.uint8)


def _commonest(colours: Array) -> Array:
    bins = _bins(colours)
    return _median(colours[bins == np.bincount(bins).argmax()])


def _paper(colours: Array, edge: Array) -> Array:
    """The light background's colour. A tightly cropped shape may leave little of it at the edge."""
    if (white := _distance(edge, _WHITE) <= _SAME).mean() >= 0.01:
        return _median(edge[white])
    ground = _commonest(edge)
    others = colours[_distance(colours, ground) > _SAME]
    if not len(others):
        return _WHITE
    if ground @ _LUMA >= 128 and (_distance(edge, ground) < _FAINT).mean() > 0.75:
        return ground
    bins = _bins(others)
    counts = np.bincount(bins)
    least = counts.max() / 20
    usual = [_median(others[bins == b]) for b in np.argsort(-counts)[:8] if counts[b] > least]
    return max([ground, *usual], key=lambda colour: colour @ _LUMA)


def _differs(colours: Array, paper: Array) -> Array:
    distance = _distance(colours, paper)
    ink = distance > _SAME
    if Image.fromarray(colours).getcolors(_FEW_COLOURS):
        return ink
    # A drawing has flat areas. A photograph or a scan has grain and shading everywhere.
    if (np.diff(distance.ravel()) == 0).mean() < 0.4:
        return distance > max(_otsu(distance), _SAME)
    if distance.max() > 2 * _FAINT:
        ink &= (distance > _FAINT) | ndimage.binary_opening(ink, np.ones((3, 3)))
    # A pixel that blends ink with paper goes to whichever it holds more of.
    blend = ndimage.maximum_filter(~ink, 3) & (distance <= ndimage.maximum_filter(distance, 3) // 2)
    return ink & ~blend


def _otsu(values: Array) -> int:
    """Otsu's threshold: the one that leaves the most variance between the two classes."""
    share = np.bincount(values.ravel(), minlength=256) / values.size
    below, moment = share.cumsum(), (share * np.arange(256)).cumsum()
    between = (moment[-1] * below - moment) ** 2 / np.maximum(below * (1 - below), 1e-12)
    return int(between.argmax())


def _ink_on_clear(colours: Array, opaque: Array) -> Array:
    """What is opaque, less any white that serves as paper behind or within other colours."""
    ink = opaque & _differs(np.where(opaque[..., None], colours, _WHITE), _WHITE)
    patches, count = ndimage.label(opaque & ~ink)

    def contact(other: Array) -> Array:
        return np.bincount(patches[ndimage.binary_dilation(other)], minlength=count + 1)

    alone = 10 * contact(ink) <= contact(~opaque)
    return ink | (opaque & alone[patches])
