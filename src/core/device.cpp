// Loads the CUDA module when a card is first asked for.
#include "core/device.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <map>
#include <mutex>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"

namespace fiedler {
namespace {

struct OpenDevice {
  std::string name;
  std::unique_ptr<cuda::Card> card;
};

std::atomic<const OpenDevice*> chosen_device = nullptr;

struct CudaModule {
  // The build gives programs a run path that leads to the module.
  CudaModule() {
    void* library = dlopen("libfiedler_cuda.so", RTLD_NOW | RTLD_LOCAL);
    if (library != nullptr) entry = static_cast<cuda::Module*>(dlsym(library, "fiedler_cuda_1"));
    if (entry != nullptr) {
      cards = entry->count(reason);
    } else {
      reason = fmt::format(
          "Fiedler's CUDA module, which is built where nvcc is found, did not load: {}", dlerror());
    }
  }

  const cuda::Module* entry = nullptr;
  int cards = 0;
  std::string reason;  // why there are none
};

const CudaModule& cuda_module() {
  static const CudaModule loaded;
  return loaded;
}

std::string card_name(int number) { return number == 0 ? "cuda" : fmt::format("cuda:{}", number); }

const OpenDevice& open_device(int number) {
  static std::mutex mutex;
  // Never destroyed, since a user's static objects may hold memory on a card.
  static auto& opened = *new std::map<int, OpenDevice>;
  const std::scoped_lock lock(mutex);
  if (const auto known = opened.find(number); known != opened.end()) return known->second;
  const auto share = [](Index size, double each_ns, const std::function<void(Index, Index)>& work) {
    for_each_share(size, each_ns, [&](Range range) { work(range.begin, range.end); });
  };
  return opened[number] = {card_name(number),
                           cuda_module().entry->open(number, {checkpoint, advance, share})};
}

}  // namespace

std::vector<std::string> devices() {
  std::vector<std::string> names{"cpu"};
  for (int number = 0; number < cuda_module().cards; ++number) names.push_back(card_name(number));
  return names;
}

std::string device() {
  const OpenDevice* chosen = chosen_device;
  return chosen != nullptr ? chosen->name : "cpu";
}

void set_device(std::string_view name) {
  if (name == "cpu") {
    chosen_device = nullptr;
    return;
  }
  const std::vector<std::string> names = devices();
  const auto found = std::ranges::find(names, name == "cuda:0" ? "cuda" : name);
  if (found != names.end()) {
    chosen_device = &open_device(static_cast<int>(found - names.begin()) - 1);
  } else if (names.size() > 1) {
    refuse("device is '{}'; it must be one of '{}'", name, fmt::join(names, "', '"));
  } else if (name == "cuda" || name.starts_with("cuda:")) {
    refuse("device is '{}', but no CUDA card can be used: {}", name, cuda_module().reason);
  } else {
    refuse("device is '{}'; it must be 'cpu' or, with a card, 'cuda'", name);
  }
}

const cuda::Card* chosen_card() {
  const OpenDevice* chosen = chosen_device;
  return chosen != nullptr ? chosen->card.get() : nullptr;
}

const cuda::Card& needed_card() {
  const cuda::Card* card = chosen_card();
  if (card == nullptr) refuse("the method 'cuda' needs a card; set the device to 'cuda' first");
  return *card;
}

}  // namespace fiedler
