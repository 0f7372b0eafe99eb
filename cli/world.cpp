#include "world.hpp"

#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <string>
#include <vector>

#include "console.hpp"
#include "core/check.hpp"
#include "core/machine.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/dealing.hpp"
#include "fiedler/runtime.hpp"

#ifdef FIEDLER_MPI
#include "fiedler/mpi.hpp"
#endif

namespace fiedler::cli {
namespace {

Ranks world_ranks;

int number_in(const char* variable, int otherwise) {
  const char* text = std::getenv(variable);
  return text == nullptr ? otherwise : std::atoi(text);
}

// Slurm counts tasks even where it has not prepared them for MPI.
int launched_processes() {
  if (number_in("FIEDLER_MPI", 1) == 0) return 1;
  const int tasks = number_in("PMIX_RANK", -1) >= 0 ? number_in("SLURM_STEP_NUM_TASKS", 1) : 1;
  return number_in("OMPI_COMM_WORLD_SIZE", number_in("PMI_SIZE", tasks));
}

#ifdef FIEDLER_MPI

bool started = false;

// The ranks of one machine share its cores. All take equally many, since plans depend on that.
void share_cores() {
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  int neighbours = 1;
  MPI_Comm_size(machine, &neighbours);
  cpu_set_t allowed{};  // to any of them
  sched_getaffinity(0, sizeof allowed, &allowed);
  MPI_Allreduce(MPI_IN_PLACE, &allowed, sizeof allowed, MPI_BYTE, MPI_BOR, machine);
  MPI_Comm_free(&machine);
  const int cores =
      static_cast<int>(std::min<double>(CPU_COUNT(&allowed), GroupLimits().cores)) / neighbours;
  const bool is_given = std::getenv("OMP_NUM_THREADS") != nullptr;
  int count = is_given ? threads() : std::clamp(cores, 1, threads());
  MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
  set_threads(count);
}

// A launcher lets each rank start MPI once, and a second try is fatal. So the first call leaves a
// mark in the folder that the launcher keeps for the job, and removes at its end.
bool is_first_call() {
  const char* folder = std::getenv("PMIX_SERVER_TMPDIR");
  const char* job = std::getenv("PMIX_NAMESPACE");
  if (folder == nullptr || job == nullptr) return true;
  const std::string mark = fmt::format("{}/fiedler.{}.{}", folder, job, number_in("PMIX_RANK", 0));
  const int file = open(mark.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  if (file < 0) return errno != EEXIST;
  close(file);
  return true;
}

void start_mpi(const std::vector<std::string>& arguments) {
  if (!is_first_call()) {
    return tell("note",
                "MPI starts only once in a rank, so this call works alone; to share the work, give "
                "each call its own mpirun");
  }
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  started = true;
  world_ranks = ranks_of(MPI_COMM_WORLD);
  if (world_ranks.count() != launched_processes()) {
    const int found = world_ranks.count();
    world_ranks = {};
    refuse(
        "the launcher's variables say {} processes, but MPI finds {}; start it with the launcher "
        "of the MPI that it was built with, or set FIEDLER_MPI=0 to let each process work alone",
        launched_processes(), found);
  }
  share_cores();
  if (across::any(world_ranks, from_first(world_ranks, arguments) != arguments)) world_ranks = {};
}

void stop_mpi() {
  world_ranks = {};
  if (started) MPI_Finalize();
}

#else

void start_mpi(const std::vector<std::string>& /*arguments*/) {
  refuse(
      "this is one of {} processes of an MPI job, but it was built without MPI; build it from the "
      "checkout, or set FIEDLER_MPI=0 to let each process work alone",
      launched_processes());
}

void stop_mpi() {}

#endif

}  // namespace

World::World(std::span<const char* const> arguments) {
  if (launched_processes() > 1) start_mpi({arguments.begin() + 1, arguments.end()});
}

World::~World() { stop_mpi(); }

const Ranks& world() { return world_ranks; }

}  // namespace fiedler::cli
