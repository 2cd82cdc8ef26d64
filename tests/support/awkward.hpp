// An experiment, and variations of it, on which every back end must give the same bits.
#pragma once

#include "support/helpers.hpp"

namespace firmnet::testing {

// Ragged links, sizes that fill no vector or warp, and speeds from collapse to chaos.
inline constexpr const char* awkward = R"(
[network]
kind = "erdos_renyi"
firms = 37
degree = 6
[model]
sigma = 0.1
[start]
size = 0.2
[run]
steps = 24
window = 10
save_states = true
[record]
series = ["price", "level", "fill", "consumed"]
members = [1, 2]
every = 3
format = "csv"
[[sweep]]
key = "model.speed"
from = 0.05
to = 1.6
count = 5
)";

inline const std::string with_sectors = "network.firms_file=" + (fixtures / "sectors.csv").string();

inline const std::vector<Overrides> variations{
    {},
    {"run.precision=f32"},
    {"run.lyapunov=true"},
    {"sweep.1.key=model.q", "sweep.1.values=[0.1, 0.5, inf]", "sweep.0.count=2", "run.lyapunov=true"},
    {"model.sigma=inf", "model.phi=2.5", "model.lambda=0.5", "model.nu=0.3", "model.spend_fraction=0.9"},
    {"model.sigma={uniform=[0, 1]}", "model.weight={uniform=[0.5, 1.5]}", "model.keep_surplus=true"},
    {"sweep.1.key=network.firms", "sweep.1.values=[9, 70]", "sweep.2.key=run.steps", "sweep.2.values=[5, 19]",
     "sweep.0.count=2"},
    {"sweep.1.key=noise.size", "sweep.1.values=[0, 0.02]", "sweep.0.count=2", "noise.memory=0.7"},
    {"noise.size=0.02", "noise.common=true", "run.precision=f32", "shock.key=theta", "shock.size=0.5",
     "shock.firms=f03", "shock.start=4", "shock.duration=3", "shock.recovery=2"},
    {"model.cover={uniform=[0, 2]}", "model.criticality={uniform=[0.5, 1]}", "record.series=['level', 'limit']",
     "run.precision=f32", "shock.key=capacity", "shock.size=-1", "shock.firms=['f03', 'f37']", "shock.start=4",
     "shock.duration=6", "shock.recovery=2"},
    {"model.cover=1", with_sectors, "run.lyapunov=true", "noise.size=0.01", "record.series=['price', 'limit']",
     "shock.key=capacity", "shock.size=-1", "shock.firms=['f02', 's1']", "shock.start=1", "shock.duration=9"},
    {"model.cover=2", with_sectors, "shock.key=labour_scale", "shock.size=-0.3", "shock.duration=9",
     "shock.recovery=1"},
    {"shock.key=sigma", "shock.size=4", "shock.firms=['f02', 'f30']", "shock.start=3", "shock.duration=4",
     "shock.recovery=2", "shock.1.key=speed", "shock.1.size=-0.5", "shock.1.start=5", "shock.2.key=omega",
     "shock.2.size=2"},
    {"model.q=0.5", "shock.key=capacity", "shock.size=-0.4", "shock.firms=f05", "shock.duration=9",
     "record.series=['limit']"},
};

}  // namespace firmnet::testing
