// The module's entry: it counts the cards, and opens one.
#include "cuda/session.cuh"

namespace fiedler::cuda {
namespace {

class OpenCard final : public Card {
 public:
  OpenCard(int number, const Host& host) : context_(number, host) {}

  std::string name() const override { return context_.properties().name; }

  std::vector<std::int32_t> search(const SearchProblem& problem,
                                   const TakeCandidates& take) const override {
    return cuda::search(context_, problem, take);
  }

  std::unique_ptr<PairSum> pair_sum(const SumProblem& problem) const override {
    return make_pair_sum(context_, problem);
  }

  std::unique_ptr<Recurrence> recurrence(const Slices& matrix) const override {
    return make_recurrence(context_, matrix);
  }

 private:
  Context context_;
};

int count_cards(std::string& reason) {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaSuccess) return count;
  cudaGetLastError();
  int driver = 0;
  check(cudaDriverGetVersion(&driver), "asking for the driver");
  reason = driver == 0 ? "no NVIDIA driver is installed" : cudaGetErrorString(status);
  return 0;
}

std::unique_ptr<Card> open_card(int number, const Host& host) {
  return std::make_unique<OpenCard>(number, host);
}

}  // namespace
}  // namespace fiedler::cuda

const fiedler::cuda::Module fiedler_cuda_1{fiedler::cuda::count_cards, fiedler::cuda::open_card};
