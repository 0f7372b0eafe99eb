// How much memory this process may use.
#pragma once

namespace fiedler {

/// In bytes: the least of the machine's memory, its container's, the process's own limits, and
/// FIEDLER_MEMORY. What others use now does not count, so that choices made from it repeat.
double memory_limit();

}  // namespace fiedler
