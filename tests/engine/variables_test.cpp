// What follows from the tables of variables, and the traps that they close.
#include "host/ensemble/job.hpp"
#include "kernels/cuda/resident_layout.hpp"
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

kernels::Shape papers_shape() {
  const Ensemble ensemble(read_inputs(experiment_of("")));
  return make_job(ensemble, ensemble.member(0)).shape;
}

TEST(Variables, KeepTheNamesAndOrderThatFilesHold) {
  StateFields first = StateFields::of_format_1();
  first.economy.insert(first.economy.end(), {"links_print", "experiment_print", "first_loss_step"});
  EXPECT_EQ(StateFields::current().text(), first.text());
  EXPECT_EQ(list_of(aggregate_names(), 20),
            "savings, wage_growth, labour_supply, labour_demand, output, consumption, price_index, inflation, "
            "unemployment, shortage_share, distance");
  EXPECT_TRUE(list_of(shock_target_names(), 20).starts_with("z, theta, labour_scale, capacity"));
  for (int number = 0; number < kernels::target_count; ++number)
    EXPECT_EQ(shocked_variable(kernels::ShockTarget(number)).shock, number);
}

TEST(Variables, ThatAreDeclaredAtRunTimeGetRowsOfTheirOwnAndTheGeneralCode) {
  kernels::Shape shape = papers_shape();
  ASSERT_TRUE(shape.is_papers());
  const kernels::Layout before(shape, 7, 20);
  shape.declared_macros = 2;
  shape.declared_fields = 3;
  EXPECT_FALSE(shape.is_papers());
  const kernels::Layout after(shape, 7, 20);
  EXPECT_EQ(after.kept - before.kept, 2 + 3 * 7);
  EXPECT_EQ(after.row(shape.declared_macro(1)) + 1, after.row(shape.declared_field(0)));
  EXPECT_EQ(after.row(shape.declared_field(2)) + 7, after.row(Field(0)));
}

TEST(Variables, EachHaveACellOfTheirOwnInThePapersRecord) {
  using Form = kernels::PapersForm<false>;
  std::vector<int> cells;
  for (int row = 0; row < int(Field::Count); ++row) {
    const auto field = Field(row);
    if (Form::is_uniform(field) || about(field).need != kernels::Need::Always) continue;
    const int slot = cells.emplace_back(Form::Fields::slot(field));
    if (Form::has_copies(field)) cells.insert(cells.end(), {slot + kernels::second_copy, slot + kernels::third_copy});
  }
  std::ranges::sort(cells);
  std::vector<int> all(Form::Fields::size);
  std::iota(all.begin(), all.end(), 0);
  EXPECT_EQ(cells, all);
}

#ifndef NDEBUG
TEST(Variables, ThatAnEconomyLacksBreakAPrecondition) {
  const kernels::Layout layout(papers_shape(), 7, 20);
  EXPECT_DEATH(std::ignore = layout.row(kernels::ExtraField::Noise), "fields");
  EXPECT_DEATH(std::ignore = layout.row(Field::Sales), "order");
  EXPECT_DEATH(kernels::PapersForm<false>::Fields::slot(Field::Scale), "found >= 0");
}
#endif

}  // namespace
}  // namespace firmnet::testing
