// Reading a file on several ranks, as ReadOptions::ranks describes it.
#pragma once

#include <filesystem>
#include <functional>

#include "io/sparse/readers.hpp"

namespace fiedler::io {

/// `read_whole` fills `input` from the whole file, with options that name one rank.
/// `may_be_points` says whether it would take an NPY array for points.
void read_shared(const std::filesystem::path& path, const ReadOptions& options, bool may_be_points,
                 AnyInput& input, const std::function<void(const ReadOptions&)>& read_whole);

}  // namespace fiedler::io
