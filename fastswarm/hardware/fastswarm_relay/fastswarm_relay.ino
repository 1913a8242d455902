// Relay firmware for fastswarm, for an Arduino Uno R3 or R4. It speaks the few Firmata messages
// that the host uses. Unlike StandardFirmata, it boots dark and goes dark if the host falls silent.
//
// "Dark" is every pin released (an input), as in a reset. That switches off active-low and
// active-high relay boards alike, so neither pins nor polarity are set here.

// Other boards may drive pins as they boot, or use pins 2 to 19 for their own memory.
#if !defined(ARDUINO_ARCH_AVR) && !defined(ARDUINO_ARCH_RENESAS)
#error "This sketch is for an Arduino Uno R3 or R4. On another board it could switch lamps on."
#endif

const unsigned long PATIENCE_MS = 1500;  // the host writes every 250 ms
const char NAME[] = "fastswarm_relay";   // by which the host knows of the watchdog
const byte FIRST_PIN = 2, LAST_PIN = 19;

const byte WRITE_PORT = 0x90, START_SYSEX = 0xF0, SET_MODE = 0xF4, END_SYSEX = 0xF7;
const byte VERSION = 0xF9, RESET = 0xFF, FIRMWARE = 0x79, MODE_OUTPUT = 0x01;

bool claimed[LAST_PIN + 1], driven[LAST_PIN + 1];
unsigned long lastHeard;
byte command, data[2], count;

void releasePin(byte pin) {
  pinMode(pin, INPUT);
  driven[pin] = false;
}

void releaseAll() {
  for (byte pin = FIRST_PIN; pin <= LAST_PIN; pin++) releasePin(pin);
}

// An R3 keeps the level written before pinMode. An R4 forgets it and drives the pin low, so the
// mode is set only once, and the level follows within microseconds: no relay closes that fast.
void drivePin(byte pin, bool high) {
  if (!driven[pin]) {
    digitalWrite(pin, high ? HIGH : LOW);
    pinMode(pin, OUTPUT);
    driven[pin] = true;
  }
  digitalWrite(pin, high ? HIGH : LOW);
}

// A claimed pin is driven only by the next port write, so it holds no level that nobody asked for.
void setMode(byte pin, byte mode) {
  if (pin < FIRST_PIN || pin > LAST_PIN) return;
  claimed[pin] = mode == MODE_OUTPUT;
  if (!claimed[pin]) releasePin(pin);
}

void writePort(byte port, byte levels) {
  for (byte i = 0; i < 8; i++) {
    byte pin = 8 * port + i;
    if (pin <= LAST_PIN && claimed[pin]) drivePin(pin, bitRead(levels, i));
  }
  lastHeard = millis();  // only this feeds the watchdog: stray bytes keep no light on
}

void sendVersion() {
  const byte reply[] = {VERSION, 2, 4};
  Serial.write(reply, sizeof reply);
}

void sendName() {
  const byte head[] = {START_SYSEX, FIRMWARE, 1, 0};
  Serial.write(head, sizeof head);
  for (const char *letter = NAME; *letter; letter++) {
    Serial.write(*letter);
    Serial.write((byte)0);
  }
  Serial.write(END_SYSEX);
}

void receive(byte value) {
  if (value & 0x80) {  // a command byte, which also abandons any unfinished message
    if (value == VERSION) sendVersion();
    if (value == RESET) releaseAll();
    if (value == END_SYSEX && command == START_SYSEX && count == 1 && data[0] == FIRMWARE) {
      sendName();
    }
    command = value;
    count = 0;
  } else if (count < 2) {
    data[count++] = value;
    if (count < 2) return;
    if (command == SET_MODE) setMode(data[0], data[1]);
    if ((command & 0xF0) == WRITE_PORT) writePort(command & 0x0F, data[0] | data[1] << 7);
  }
}

void setup() {
  Serial.begin(57600);
  sendVersion();
  sendName();
}

void loop() {
  if (Serial.available()) receive(Serial.read());
  if (millis() - lastHeard > PATIENCE_MS) {
    releaseAll();
    lastHeard = millis();
  }
}
