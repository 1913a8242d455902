// A model of an Arduino core's pins, on which the sketch runs as an ordinary program.
//
// On AVR, pinMode(OUTPUT) keeps the level written before it. On the Uno R4 (Renesas), pinMode
// rewrites the pin's whole register, so the pin is low until the next digitalWrite.
//
// Each line of input is milliseconds to wait, then bytes to send, all in hexadecimal. The answer
// is three masks of pins: driven low, driven high, and driven low at any moment since the last.
#include <cstdint>
#include <deque>
#include <iostream>
#include <sstream>

typedef uint8_t byte;
enum PinStatus { LOW, HIGH };
enum PinMode { INPUT, OUTPUT };
#define bitRead(value, bit) (((value) >> (bit)) & 1)

namespace core {
unsigned long now, outputs, levels, everLow;
std::deque<byte> incoming;

void set(unsigned long &mask, byte pin, bool on) { mask = (mask & ~(1ul << pin)) | (on << pin); }
void settle() { everLow |= outputs & ~levels; }
}  // namespace core

unsigned long millis() { return core::now; }

void digitalWrite(byte pin, int level) {
  core::set(core::levels, pin, level);
  core::settle();
}

void pinMode(byte pin, PinMode mode) {
  core::set(core::outputs, pin, mode == OUTPUT);
#ifdef ARDUINO_ARCH_AVR
  if (mode == INPUT)
#endif
    core::set(core::levels, pin, LOW);
  core::settle();
}

struct {
  void begin(long) {}
  void write(byte) {}
  void write(const byte *, size_t) {}
  int available() { return core::incoming.size(); }
  int read() {
    byte first = core::incoming.front();
    core::incoming.pop_front();
    return first;
  }
} Serial;

#include SKETCH

int main() {
  setup();
  for (std::string line; std::getline(std::cin, line); core::everLow = 0) {
    std::istringstream numbers(line);
    unsigned number;
    for (numbers >> std::hex >> number; number--; core::now++) loop();
    while (numbers >> number) core::incoming.push_back(number);
    while (Serial.available()) loop();
    std::cout << (core::outputs & ~core::levels) << ' ' << (core::outputs & core::levels) << ' '
              << core::everLow << '\n';
  }
}
