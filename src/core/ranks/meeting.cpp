#include "core/ranks/meeting.hpp"

#include <array>
#include <new>
#include <string>
#include <vector>

#include "core/check.hpp"
#include "core/ranks/transport.hpp"
#include "fiedler/runtime.hpp"

namespace fiedler {
namespace {

// An error travels as one of these letters, and then its message.
constexpr char bad_input = 'b';
constexpr char interruption = 'i';
constexpr char other_error = 'e';

std::string describe_current_error(int rank) {
  try {
    throw;
  } catch (const InputError& error) {
    return bad_input + std::string(error.what());
  } catch (const Interrupted&) {
    return {interruption};
  } catch (const std::bad_alloc&) {
    return fmt::format("{}rank {}: out of memory", other_error, rank);
  } catch (const std::exception& error) {
    return fmt::format("{}rank {}: {}", other_error, rank, error.what());
  } catch (...) {
    return fmt::format("{}rank {} has failed", other_error, rank);
  }
}

// Returns only if no rank has failed, or if this is the lowest that has.
void meet_with(const Ranks& ranks, Index step, std::string error) {
  Transport& transport = ranks.transport();
  // What each rank computes for itself must come out alike to the bit, or they would part ways.
  static const auto processor =
      static_cast<double>(std::hash<std::string_view>()(instruction_set()) % 4096);
  const double setting = processor + 4096.0 * threads();
  std::array news{error.empty() ? 0.0 : ranks.count() - ranks.rank(), static_cast<double>(step),
                  -static_cast<double>(step), setting, -setting};
  transport.reduce(news, Reduction::max);
  transport.failure_is_known = news[0] > 0 || news[1] != -news[2] || news[3] != -news[4];
  if (!transport.failure_is_known) return;
  if (news[0] == 0 && news[3] != -news[4]) {
    refuse(
        "rank {} runs {} on {} threads, and another differs; all must have the same instruction "
        "set and equally many threads",
        ranks.rank(), instruction_set(), threads());
  }
  if (news[0] == 0) {
    throw std::runtime_error(
        "the ranks are out of step; they must make the same calls with the same options");
  }

  const int failed = ranks.count() - static_cast<int>(news[0]);
  std::array length{ranks.rank() == failed ? static_cast<double>(error.size()) : 0.0};
  transport.reduce(length, Reduction::max);
  error.resize(static_cast<std::size_t>(length[0]));
  if (ranks.rank() == failed) {
    std::vector<Outgoing> sent;
    for (int peer = 0; peer < ranks.count(); ++peer) {
      if (peer != failed) sent.push_back({peer, std::as_bytes(std::span(error))});
    }
    return transport.exchange(sent, {});
  }
  transport.exchange({}, std::array{Incoming{failed, std::as_writable_bytes(std::span(error))}});
  if (error[0] == bad_input) throw InputError(error.substr(1));
  if (error[0] == interruption) throw Interrupted();
  throw std::runtime_error(error.substr(1));
}

}  // namespace

Ranks::Ranks(std::shared_ptr<Transport> transport)
    : transport_(std::move(transport)), rank_(transport_->rank()), count_(transport_->count()) {}

void meet(const Ranks& ranks, Index step) {
  if (ranks.several()) meet_with(ranks, step, {});
}

void together(const Ranks& ranks, const std::function<void()>& work) {
  if (!ranks.several()) return work();
  ranks.transport().failure_is_known = false;
  try {
    work();
    meet(ranks, 0);
  } catch (...) {
    if (!ranks.transport().failure_is_known) {
      meet_with(ranks, 0, describe_current_error(ranks.rank()));
    }
    throw;
  }
}

void check_one_rank(const Ranks& ranks, std::string_view what, std::string_view instead) {
  if (!ranks.several()) return;
  refuse("{} cannot run sharded, and there are {} ranks; run it in one process{}{}", what,
         ranks.count(), instead.empty() ? "" : ", or ", instead);
}

}  // namespace fiedler
