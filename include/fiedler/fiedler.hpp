// The whole public interface.
#pragma once

#include "fiedler/cluster.hpp"
#include "fiedler/eigs.hpp"
#include "fiedler/embed.hpp"
#include "fiedler/error.hpp"
#include "fiedler/generate.hpp"
#include "fiedler/graph.hpp"
#include "fiedler/io.hpp"
#include "fiedler/kernel_graph.hpp"
#include "fiedler/kernel_sum.hpp"
#include "fiedler/load.hpp"
#include "fiedler/operator.hpp"
#include "fiedler/propagate.hpp"
#include "fiedler/regress.hpp"
#include "fiedler/runtime.hpp"
#include "fiedler/solve.hpp"
#include "fiedler/types.hpp"
