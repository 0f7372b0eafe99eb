// The two ways in which ranks talk. All else is built on them, in across.hpp and route.hpp.
#pragma once

#include <cstddef>
#include <span>

namespace fiedler {

enum class Reduction { sum, max };

struct Outgoing {
  int peer;
  std::span<const std::byte> bytes;
};

struct Incoming {
  int peer;
  std::span<std::byte> bytes;
};

class Transport {
 public:
  virtual ~Transport() = default;

  [[nodiscard]] virtual int rank() const = 0;
  [[nodiscard]] virtual int count() const = 0;

  /// Entry by entry. Every rank gets the same bits.
  virtual void reduce(std::span<double> values, Reduction reduction) = 0;

  /// Both ends of a message know its size, which may be 0. A rank may write to itself.
  virtual void exchange(std::span<const Outgoing> sent, std::span<const Incoming> received) = 0;

  double bytes_sent = 0;          ///< by this rank so far; a reduction counts twice its length
  bool failure_is_known = false;  ///< the last meeting told all ranks of an error
};

}  // namespace fiedler
