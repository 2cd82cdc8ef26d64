// The model's view of an economy in shared memory, but for its links.
#pragma once

#include "kernels/cuda/path.cuh"
#include "kernels/cuda/resident_layout.hpp"

namespace firmnet::kernels {

// Aligned, so that a value and its slope move in one access.
template <class N>
struct alignas(sizeof(N)) Cell {
  N number;

  FIRMNET_INLINE PlainOf<N>& plain() {
    if constexpr (Traits<N>::dual) {
      return number.value;
    } else {
      return number;
    }
  }
};

template <class N>
struct ResidentEconomy {
  using Number = N;
  using Plain = PlainOf<N>;

  Cell<N>* cells;
  Shape shape;
  int firms;
  Cell<N>* shocks;
  Cell<N>* stored;  // its room in global memory

  FIRMNET_INLINE N operator[](Macro macro) const { return cells[int(macro)].number; }
  FIRMNET_INLINE void set(Macro macro, N number) const { cells[int(macro)].number = number; }
  [[nodiscard]] FIRMNET_INLINE Plain plain(Macro macro) const { return cells[int(macro)].plain(); }
  FIRMNET_INLINE void set_plain(Macro macro, Plain value) const { cells[int(macro)].plain() = value; }
  FIRMNET_INLINE void set_plain_where(bool active, Macro macro, Plain value) const {
    if (active) set_plain(macro, value);
  }
  [[nodiscard]] FIRMNET_INLINE Plain plain(ExtraMacro macro) const { return shocks[int(macro)].plain(); }
  FIRMNET_INLINE void set_plain(ExtraMacro macro, Plain value) const { shocks[int(macro)].plain() = value; }
  [[nodiscard]] FIRMNET_INLINE Plain schedule(int cell, int /*lane*/) const { return shocks[cell].plain(); }
  FIRMNET_INLINE N operator[](ExtraMacro macro) const { return shocks[int(macro)].number; }
  FIRMNET_INLINE void set(ExtraMacro macro, N number) const { shocks[int(macro)].number = number; }
  FIRMNET_INLINE N operator[](Place place) const { return at(place.row)->number; }
  FIRMNET_INLINE void set(Place place, N number) const { at(place.row)->number = number; }

  [[nodiscard]] FIRMNET_INLINE Cell<N>* at(int place) const { return bytes_after<Cell<N>>(cells, place); }
};

// A firm's own numbers, which are all that a tally needs.
template <class N, class Form>
struct ResidentRecord : ResidentEconomy<N> {
  using Base = ResidentEconomy<N>;
  using Base::operator[];
  using Base::plain;
  using typename Base::Plain;

  int id;
  Cell<N>* record;

  FIRMNET_INLINE ResidentRecord(const Base& economy, int firm)
      : Base(economy), id(firm), record(economy.cells + Form::first_record + firm * Form::stride(economy.shape)) {}

  FIRMNET_INLINE N operator[](Field field) const { return cell(record, field).number; }
  [[nodiscard]] FIRMNET_INLINE Plain plain(Field field) const { return cell(record, field).plain(); }
  FIRMNET_INLINE void set(Field field, N number) const {
    FIRMNET_EXPECT(!Form::is_uniform(field));
    Cell<N>* const own = &cell(record, field);
    own->number = number;
    if (Form::has_copies(field)) own[second_copy].number = own[third_copy].number = number;
  }
  [[nodiscard]] FIRMNET_INLINE Plain plain(ExtraField field) const { return cell(field).plain(); }
  FIRMNET_INLINE void set_plain(ExtraField field, Plain value) const { cell(field).plain() = value; }
  FIRMNET_INLINE N operator[](ExtraField field) const { return cell(field).number; }
  FIRMNET_INLINE void set(ExtraField field, N number) const { cell(field).number = number; }
  FIRMNET_INLINE N operator[](Place place) const { return this->at(place.row + id * place.stride)->number; }
  FIRMNET_INLINE void set(Place place, N number) const { this->at(place.row + id * place.stride)->number = number; }
  [[nodiscard]] FIRMNET_INLINE Plain number() const { return Plain(id); }

  [[nodiscard]] FIRMNET_INLINE Cell<N>& cell(Cell<N>* of, Field field) const {
    return Form::is_uniform(field) ? this->cells[int(Macro::Count) + int(field)] : of[Form::Fields::slot(field)];
  }
  [[nodiscard]] FIRMNET_INLINE Cell<N>& cell(ExtraField field) const {
    FIRMNET_EXPECT(int(field) < this->shape.extra_fields());
    int firms = this->firms;
    // Otherwise each field's address is worked out before the steps, in registers that the stocks need.
    if constexpr (Form::is_papers) asm volatile("" : "+r"(firms));
    return this->shocks[this->shape.extra_macros() + int(field) * firms + id];
  }
};

// One side of a firm's links in the tables.
struct LinkGroups {
  const Group<int>* first;
  unsigned count;

  // Calls visit(k) for the first `links` of a group, which has at least one.
  template <class Visit>
  static FIRMNET_INLINE void each_of(unsigned links, const Visit& visit) {
    visit(0);
    if (links == 1) return;
    visit(1);
    if (links == 2) return;
    visit(2);
    if (links > 3) visit(3);
  }

  // Calls visit(units, links) for each whole group, and then for what is left. A group has `group_units` units.
  template <class Visit>
  FIRMNET_INLINE void walk(int group_units, const Visit& visit) const {
    const int step = group_units * warp_lanes;
    const Group<int>* const end = first + std::size_t(count / group_links * step);
    FIRMNET_KEEP_ROLLED
    for (const Group<int>* units = first; units != end; units += step) visit(units, group_links);
    if (count % group_links != 0) visit(end, count % group_links);
  }

  // Two groups then wait for their tables together, which pays where those miss the cache.
  template <class Visit>
  FIRMNET_INLINE void walk_in_pairs(int group_units, const Visit& visit) const {
    const std::ptrdiff_t step = group_units * warp_lanes;
    const Group<int>* units = first;
    int left = int(count);
    FIRMNET_KEEP_ROLLED
    for (; left >= 2 * group_links; left -= 2 * group_links, units += 2 * step) {
      visit(units, group_links);
      visit(units + step, group_links);
    }
    FIRMNET_KEEP_ROLLED
    for (; left > 0; left -= group_links, units += step) visit(units, left);
  }
};

// What each kind of firm is made from.
template <class N, class Form>
struct LinkedRecord : ResidentRecord<N, Form> {
  LinkGroups by_buyer, by_supplier;
  Group<N>* stocks;

  FIRMNET_INLINE LinkedRecord(const ResidentEconomy<N>& economy, int firm, const ResidentKind& kind)
      : ResidentRecord<N, Form>(economy, firm) {
    const FirmLinks links = bytes_after<const FirmLinks>(&kind, kind.firm_links)[firm];
    by_buyer = {reinterpret_cast<const Group<int>*>(&kind) + links.by_buyer, links.suppliers};
    by_supplier = {reinterpret_cast<const Group<int>*>(&kind) + links.by_supplier, links.customers};
    stocks = bytes_after<Group<N>>(economy.cells, links.stocks);
  }

  // The firm at a link's other end.
  struct Partner {
    const LinkedRecord& firm;
    int record;

    FIRMNET_INLINE N operator[](Field field) const { return firm.cell(firm.at(record), field).number; }
    [[nodiscard]] FIRMNET_INLINE Offer<N> offer(Field price) const { return {(*this)[Field::Fill], (*this)[price]}; }
    FIRMNET_INLINE void update(N& total, N number) const { total = number; }
  };
};

}  // namespace firmnet::kernels
