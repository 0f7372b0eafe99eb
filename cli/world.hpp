// The processes that run this command together: those of mpirun or srun, or else this one alone.
#pragma once

#include <span>

#include "fiedler/ranks.hpp"

namespace fiedler::cli {

/// While it lives, MPI runs if a launcher has started several processes. Processes that differ in
/// their arguments have each been given a job of their own, and work alone.
class World {
 public:
  explicit World(std::span<const char* const> arguments);
  World(const World&) = delete;
  World& operator=(const World&) = delete;
  ~World();
};

const Ranks& world();

/// The first rank alone prints, and writes the results.
inline bool is_first_rank() { return world().rank() == 0; }

}  // namespace fiedler::cli
