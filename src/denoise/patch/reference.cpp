// The plain passes, and the chain rule through them.
#include "denoise/patch/reference.hpp"

namespace fiedler::patch {
namespace {

// The two shares of u + pilot (p - u) + noisy (f - u).
struct Mix {
  double Pass::*pilot;
  double Pass::*noisy;
};

constexpr Mix guide_mix{&Pass::guide_pilot, &Pass::guide_noisy};

Mix data_mix(std::size_t channel) {
  if (channel == 0) return {&Pass::data_pilot, &Pass::data_noisy};
  return {&Pass::chroma_data_pilot, &Pass::chroma_data_noisy};
}

double Pass::*smoothing_of(std::size_t channel) {
  return channel == 0 ? &Pass::smoothing : &Pass::chroma_smoothing;
}

// One pass, with what its adjoint needs.
class Step {
 public:
  Step(const Pass& pass, const Channels& noisy, Channels before, double tol)
      : pass_(pass),
        noisy_(noisy),
        before_(std::move(before)),
        tol_(tol),
        pilot_(pass, towards_noisy(pass.source_noisy), towards_noisy(pass.trial_noisy)),
        graph_(pass, guide()) {
    for (std::size_t c = 0; c < noisy.size(); ++c) {
      const Plane around = pass.bypass * pilot_.image()[c];
      const double smoothing = pass.*smoothing_of(c);
      const Plane echo = pass.echo * smoothing * graph_.adjacent(noisy[c] - before_[c]);
      solutions_.push_back(graph_.solve(mixed(data_mix(c), c) - around + echo, smoothing, tol));
      after.emplace_back(solutions_[c] + around);
    }
  }

  // Returns the gradient in the estimate before the pass.
  Channels adjoint(const Channels& after_bar, Pass& pass_bar) const {
    const std::size_t channels = noisy_.size();
    Channels before_bar(channels, Plane::Zero(noisy_[0].rows(), noisy_[0].cols()));
    Channels pilot_bar = before_bar;
    const auto unmix = [&](Mix mix, std::size_t c, const Plane& bar) {
      pass_bar.*mix.pilot += (bar * (pilot_.image()[c] - before_[c])).sum();
      pass_bar.*mix.noisy += (bar * (noisy_[c] - before_[c])).sum();
      pilot_bar[c] += pass_.*mix.pilot * bar;
      before_bar[c] += (1 - pass_.*mix.pilot - pass_.*mix.noisy) * bar;
    };
    Channels adjoints;
    Channels echoes;
    for (std::size_t c = 0; c < channels; ++c) {
      const double smoothing = pass_.*smoothing_of(c);
      const Plane data_bar = graph_.solve(after_bar[c], smoothing, tol_);
      unmix(data_mix(c), c, data_bar);
      const Plane around_bar = after_bar[c] - data_bar;
      pass_bar.bypass += (around_bar * pilot_.image()[c]).sum();
      pilot_bar[c] += pass_.bypass * around_bar;
      const Plane echo_bar = graph_.adjacent(data_bar);
      const double overlap = (echo_bar * (noisy_[c] - before_[c])).sum();
      pass_bar.echo += smoothing * overlap;
      pass_bar.*smoothing_of(c) +=
          pass_.echo * overlap - (data_bar * graph_.laplacian(solutions_[c])).sum();
      before_bar[c] -= pass_.echo * smoothing * echo_bar;
      echoes.emplace_back(pass_.echo * (noisy_[c] - before_[c]));
      adjoints.emplace_back(smoothing * data_bar);
    }
    const Channels guide_bar = graph_.adjoint(adjoints, echoes, solutions_, pass_bar);
    for (std::size_t c = 0; c < channels; ++c) unmix(guide_mix, c, guide_bar[c]);
    const auto [source_bar, trial_bar] = pilot_.adjoint(pilot_bar, pass_bar);
    for (std::size_t c = 0; c < channels; ++c) {
      pass_bar.trial_noisy += (trial_bar[c] * (noisy_[c] - before_[c])).sum();
      pass_bar.source_noisy += (source_bar[c] * (noisy_[c] - before_[c])).sum();
      before_bar[c] +=
          (1 - pass_.trial_noisy) * trial_bar[c] + (1 - pass_.source_noisy) * source_bar[c];
    }
    return before_bar;
  }

  Channels after;

 private:
  [[nodiscard]] Channels towards_noisy(double share) const {
    Channels made = before_;
    for (std::size_t c = 0; c < made.size(); ++c) made[c] += share * (noisy_[c] - before_[c]);
    return made;
  }

  [[nodiscard]] Channels guide() const {
    Channels made;
    for (std::size_t c = 0; c < noisy_.size(); ++c) made.push_back(mixed(guide_mix, c));
    return made;
  }

  [[nodiscard]] Plane mixed(Mix mix, std::size_t c) const {
    const Plane& u = before_[c];
    return u + pass_.*mix.pilot * (pilot_.image()[c] - u) + pass_.*mix.noisy * (noisy_[c] - u);
  }

  const Pass& pass_;
  const Channels& noisy_;
  Channels before_;
  double tol_;
  Pilot pilot_;
  PatchGraph graph_;
  Channels solutions_;
};

}  // namespace

Channels reference(std::span<const Pass> passes, const Channels& noisy, double tol) {
  Channels estimate = noisy;
  for (const Pass& pass : passes) estimate = Step(pass, noisy, estimate, tol).after;
  return estimate;
}

double squared_error(std::span<const Pass> passes, const Channels& noisy, const Channels& clean,
                     double tol, std::span<Pass> passes_bar) {
  std::vector<Step> steps;
  steps.reserve(passes.size());
  for (const Pass& pass : passes)
    steps.emplace_back(pass, noisy, steps.empty() ? noisy : steps.back().after, tol);
  double sum = 0;
  Channels bar;
  for (std::size_t c = 0; c < clean.size(); ++c) {
    bar.emplace_back(2 * (steps.back().after[c] - clean[c]));
    sum += bar[c].square().sum() / 4;
  }
  for (std::size_t k = steps.size(); k-- > 0;) bar = steps[k].adjoint(bar, passes_bar[k]);
  return sum;
}

}  // namespace fiedler::patch
