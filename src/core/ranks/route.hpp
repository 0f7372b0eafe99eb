// A fixed pattern in which rows travel between ranks, and back: the shares of a cloud, a halo, or
// the coefficients that several ranks add to.
#pragma once

#include <vector>

#include "core/memory.hpp"
#include "fiedler/ranks.hpp"

namespace fiedler {

/// Rows arrive in the order of the ranks that they come from, and from each in the order listed.
/// All ranks call each function together, but for `rows`, `arrivals` and `sources`.
class Route {
 public:
  /// Row rows[i] goes to the rank destinations[i], which may be this one. There are several ranks.
  Route(const Ranks& ranks, const Indices& rows, const Indices& destinations);

  /// The same for rows 0, 1, 2 and so on.
  Route(const Ranks& ranks, const Indices& destinations);

  /// The rows that leave, in the order in which `forward` takes them and `backward` gives them.
  [[nodiscard]] const Indices& rows() const { return rows_; }

  [[nodiscard]] Index arrivals() const { return arrival_starts_.back(); }

  /// The rank that each arrival comes from.
  [[nodiscard]] Indices sources() const;

  /// These move packed items of `bytes` each.
  void forward(const void* leaving, void* arriving, Index bytes) const;
  void backward(const void* answers, void* returning, Index bytes) const;

  /// What arrives, when each rank sends its listed rows.
  template <class Item>
  [[nodiscard]] std::vector<Item> send(const std::vector<Item>& by_row) const {
    std::vector<Item> leaving;
    leaving.reserve(rows_.size());
    for (const std::int32_t row : rows_) leaving.push_back(by_row[row]);
    std::vector<Item> arriving(arrivals());
    forward(leaving.data(), arriving.data(), sizeof(Item));
    return arriving;
  }

  [[nodiscard]] Matrix send(const View& by_row) const;

  /// What comes back for each of `rows()`, when each rank answers its arrivals.
  template <class Item>
  [[nodiscard]] std::vector<Item> answer(const std::vector<Item>& by_arrival) const {
    std::vector<Item> returning(rows_.size());
    backward(by_arrival.data(), returning.data(), sizeof(Item));
    return returning;
  }

  /// Adds the answers to the rows that they are for: the transpose of `send`.
  void add_answers(const ConstBlock& by_arrival, Block by_row) const;

 private:
  void move(const void* from, const std::vector<Index>& from_starts, void* to,
            const std::vector<Index>& to_starts, Index bytes) const;

  Ranks ranks_;
  Indices rows_;
  std::vector<Index> row_starts_;  // of each rank
  std::vector<Index> arrival_starts_;
  Index batch_ = 1;  // the columns of a matrix that travel together
};

}  // namespace fiedler
