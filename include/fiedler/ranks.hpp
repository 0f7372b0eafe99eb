// The processes that share a job's rows. mpi.hpp makes them from a communicator.
#pragma once

#include <memory>

namespace fiedler {

class Transport;

/// By default, this process alone.
///
/// Where options name several ranks, each rank passes its own share of the rows, which may be
/// empty, and gets the same rows of the result. The rows are numbered share after share. All ranks
/// make the same calls, with the same options, from one thread at a time, and have equally many
/// `threads()` and the same `instruction_set()`. An error on any of them is thrown on all.
class Ranks {
 public:
  Ranks() = default;

  /// The type is private to the library.
  explicit Ranks(std::shared_ptr<Transport> transport);

  [[nodiscard]] int rank() const { return rank_; }  ///< of this process, from 0
  [[nodiscard]] int count() const { return count_; }
  [[nodiscard]] bool several() const { return count_ > 1; }

  /// Only if there are several.
  [[nodiscard]] Transport& transport() const { return *transport_; }

 private:
  std::shared_ptr<Transport> transport_;
  int rank_ = 0;
  int count_ = 1;
};

}  // namespace fiedler
