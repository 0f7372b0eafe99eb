// Names that look alike, but are not the same.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace fiedler::io {

/// Of the first such pair. `what` they name is in the plural.
void warn_of_twins(const std::vector<std::string>& names, std::string_view what,
                   std::vector<std::string>& warnings);

}  // namespace fiedler::io
