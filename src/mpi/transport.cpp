// The ranks of an MPI communicator. No other file of the library knows MPI.
#include "core/ranks/transport.hpp"

#include <algorithm>
#include <thread>
#include <vector>

#include "core/check.hpp"
#include "fiedler/mpi.hpp"

namespace fiedler {
namespace {

// MPI counts in 32 bits, so longer arrays go in pieces.
constexpr std::size_t longest_piece = 1 << 27;

template <class Item, class Post>
void post_pieces(std::span<Item> items, std::vector<MPI_Request>& requests, const Post& post) {
  for (std::size_t first = 0; first < items.size(); first += longest_piece) {
    post(&items[first], static_cast<int>(std::min(longest_piece, items.size() - first)),
         &requests.emplace_back());
  }
}

// Some of MPI's own waits spin. If ranks share a core, each meeting then costs a time slice.
void wait_for(std::vector<MPI_Request>& requests) {
  constexpr int spins = 50;
  for (int tries = 0, done = 0; done == 0; tries += tries < spins ? 1 : 0) {
    if (tries == spins) std::this_thread::yield();
    MPI_Testall(static_cast<int>(requests.size()), requests.data(), &done, MPI_STATUSES_IGNORE);
  }
}

class MpiTransport final : public Transport {
 public:
  explicit MpiTransport(MPI_Comm original) {
    MPI_Comm_dup(original, &communicator_);
    // A broken link cannot be reported over that link.
    MPI_Comm_set_errhandler(communicator_, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_rank(communicator_, &rank_);
    MPI_Comm_size(communicator_, &count_);
  }

  MpiTransport(const MpiTransport&) = delete;
  MpiTransport& operator=(const MpiTransport&) = delete;

  ~MpiTransport() override {
    int finalized = 0;
    MPI_Finalized(&finalized);
    if (finalized == 0) MPI_Comm_free(&communicator_);
  }

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int count() const override { return count_; }

  void reduce(std::span<double> values, Reduction reduction) override {
    std::vector<MPI_Request> requests;
    post_pieces(values, requests, [&](double* data, int size, MPI_Request* request) {
      MPI_Iallreduce(MPI_IN_PLACE, data, size, MPI_DOUBLE,
                     reduction == Reduction::sum ? MPI_SUM : MPI_MAX, communicator_, request);
    });
    wait_for(requests);
  }

  void exchange(std::span<const Outgoing> sent, std::span<const Incoming> received) override {
    std::vector<MPI_Request> requests;
    for (const Incoming& message : received) {
      post_pieces(message.bytes, requests, [&](std::byte* data, int size, MPI_Request* request) {
        MPI_Irecv(data, size, MPI_BYTE, message.peer, 0, communicator_, request);
      });
    }
    for (const Outgoing& message : sent) {
      post_pieces(message.bytes, requests,
                  [&](const std::byte* data, int size, MPI_Request* request) {
                    MPI_Isend(data, size, MPI_BYTE, message.peer, 0, communicator_, request);
                  });
    }
    wait_for(requests);
  }

 private:
  MPI_Comm communicator_ = MPI_COMM_NULL;
  int rank_ = 0;
  int count_ = 1;
};

}  // namespace

Ranks ranks_of(MPI_Comm communicator) {
  int initialized = 0;
  MPI_Initialized(&initialized);
  if (initialized == 0) refuse("MPI has not been started; call MPI_Init_thread before ranks_of");
  if (communicator == MPI_COMM_NULL)
    refuse("the communicator is MPI_COMM_NULL; it must have ranks");
  return Ranks(std::make_shared<MpiTransport>(communicator));
}

}  // namespace fiedler
