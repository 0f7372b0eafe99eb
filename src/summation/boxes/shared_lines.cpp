#include "summation/boxes/shared_lines.hpp"

#include <algorithm>

namespace fiedler {

struct SharedLines::Sharing {
  Indices lines;
  Indices adders;
};

// No rank knows the others' places. So each place is reported to a rank that its hash names, which
// sees who has it, and picks one of them.
SharedLines::Sharing SharedLines::find_sharing(const Ranks& ranks, const std::vector<Cell>& places,
                                               const Indices& lines) {
  const auto hash = [](const Cell& place) { return CellHash()(place) >> 32U; };
  Indices registrars;
  for (const std::int32_t l : lines) {
    registrars.push_back(static_cast<std::int32_t>(hash(places[l]) % ranks.count()));
  }
  const Route reports(ranks, lines, registrars);
  const std::vector<Cell> reported = reports.send(places);
  const Indices sources = reports.sources();

  CellNumbering numbering(std::ssize(reported));
  Indices numbers;
  Indices holders(reported.size());
  Indices adders(reported.size());
  for (std::size_t i = 0; i < reported.size(); ++i) {
    const std::int32_t number = numbers.emplace_back(numbering.insert(reported[i]));
    if (mix_bits(hash(reported[i]) + i) % ++holders[number] == 0) adders[number] = sources[i];
  }
  for (std::int32_t& number : numbers) number = holders[number] > 1 ? adders[number] : -1;

  Sharing sharing;
  for (std::size_t i = 0; const std::int32_t adder : reports.answer(numbers)) {
    const std::int32_t l = reports.rows()[i++];
    if (adder < 0) continue;
    sharing.lines.push_back(l);
    sharing.adders.push_back(adder);
  }
  return sharing;
}

SharedLines::SharedLines(const Ranks& ranks, const std::vector<Cell>& places, const Indices& lines)
    : SharedLines(ranks, places, find_sharing(ranks, places, lines)) {}

SharedLines::SharedLines(const Ranks& ranks, const std::vector<Cell>& places,
                         const Sharing& sharing)
    : route_(ranks, sharing.lines, sharing.adders) {
  CellNumbering numbering(route_.arrivals());
  for (const Cell& place : route_.send(places)) sums_.push_back(numbering.insert(place));
  sum_count_ = std::ssize(numbering.keys());
}

void SharedLines::add_up(double* grid) const {
  using Line = Eigen::Array<double, line, 1>;
  const auto at = [](double* first, Index number) { return Line::Map(first + number * line); };
  const Indices& lines = route_.rows();
  const auto scratch = scratch_.borrow((std::ssize(lines) + route_.arrivals() + sum_count_) * line);
  double* own = scratch.data();
  double* arrived = own + std::ssize(lines) * line;
  double* sums = arrived + route_.arrivals() * line;

  for (Index i = 0; i < std::ssize(lines); ++i) at(own, i) = at(grid, lines[i]);
  route_.forward(own, arrived, sizeof(Line));
  std::fill_n(sums, sum_count_ * line, 0.0);
  for (Index i = 0; i < route_.arrivals(); ++i) at(sums, sums_[i]) += at(arrived, i);
  for (Index i = 0; i < route_.arrivals(); ++i) at(arrived, i) = at(sums, sums_[i]);
  route_.backward(arrived, own, sizeof(Line));
  for (Index i = 0; i < std::ssize(lines); ++i) at(grid, lines[i]) = at(own, i);
}

}  // namespace fiedler
