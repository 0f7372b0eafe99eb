// The flags that choose a filter's response.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/check.hpp"
#include "fiedler/filter.hpp"
#include "options.hpp"
#include "values.hpp"

namespace fiedler::cli {

struct ResponseOptions {
  std::optional<double> time, below, above, width;
  std::vector<double> band;

  std::vector<Flag> flags() {
    const auto set_band = [this](const std::string& text) {
      std::vector<std::string> items;
      append_list(text, items);
      if (items.size() != 2) refuse("'{}' is not two numbers, such as 1,2.5", text);
      for (const std::string& item : items) parse_value(item, band.emplace_back());
    };
    return {known_as("time", {"--heat", "TIME", "exp(-time lambda)", into(time)}),
            known_as("cutoff",
                     {"--low-pass", "CUTOFF", "Keep the eigenvalues below this", into(below)}),
            known_as("cutoff", {"--high-pass", "CUTOFF", "Keep those above", into(above)}),
            {"--band-pass", "LOW,HIGH", "Keep those between", set_band},
            {"--width", "WIDTH",
             "Of an edge; 0 is a step (default: a tenth of the cut-off or band)", into(width)}};
  }

  [[nodiscard]] Response chosen() const {
    if ((time ? 1 : 0) + (below ? 1 : 0) + (above ? 1 : 0) + (band.empty() ? 0 : 1) != 1) {
      refuse("give one of --heat, --low-pass, --high-pass and --band-pass");
    }
    if (time && width) refuse("--width is not for --heat");
    if (time) return heat(*time);
    if (below) return low_pass(*below, width);
    return above ? high_pass(*above, width) : band_pass(band[0], band[1], width);
  }
};

}  // namespace fiedler::cli
