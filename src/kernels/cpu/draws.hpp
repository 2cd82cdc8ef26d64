// Random draws for all lanes at once, with the bits of those of numbers/random.hpp.
#pragma once

#include "kernels/cpu/twin.hpp"
#include "kernels/numbers/random.hpp"

namespace firmnet::kernels::FIRMNET_ISA {

FIRMNET_INLINE UniformPair<Pack<double>> uniform_pair(Purpose purpose, const DrawPlace<Pack<double>>& place) {
  using P = Pack<double>;
  // Adding 2^52 leaves a whole number in the low bits.
  const auto word = [](P number) { return same_bits<Words>(number.raw + 0x1p52); };
  const auto half = [&](int k) { return word(fma(place.key[k + 1], P(0x1p16), place.key[k])); };
  const FourWords<Words> drawn = philox<Words>(
      {{Words{} + std::uint32_t(purpose), word(place.index), word(place.steps_done) + 1, Words{}}}, half(0), half(2),
      [](std::uint64_t constant, Words x) { return raw_product(Words{} + constant, x); });
  // 1 + m / 2^52, less 1 - 1 / 2^53, is exact.
  const auto unit = [](Words high, Words low) {
    const Words mantissa = (high << 32 | (low & 0xFFFFFFFFU)) >> 12;
    return P(same_bits<Doubles>(mantissa | same_bits<std::uint64_t>(1.0)) - (1 - 0x1p-53));
  };
  return {unit(drawn.word[0], drawn.word[1]), unit(drawn.word[2], drawn.word[3])};
}

// Draws for each half of the lanes, which part(number, 0 or 1) gives and join(low, high) puts together.
template <class P, class Part, class Join>
FIRMNET_INLINE UniformPair<P> in_halves(Purpose purpose, const DrawPlace<P>& place, const Part& part,
                                        const Join& join) {
  const auto draw = [&](int half) {
    const auto of = [&](P number) { return part(number, half); };
    return uniform_pair(
        purpose, DrawPlace<decltype(of(P()))>{{of(place.key[0]), of(place.key[1]), of(place.key[2]), of(place.key[3])},
                                              of(place.index),
                                              of(place.steps_done)});
  };
  const auto low = draw(0);
  const auto high = draw(1);
  return {join(low.first, high.first), join(low.second, high.second)};
}

FIRMNET_INLINE UniformPair<Pack<float>> uniform_pair(Purpose purpose, const DrawPlace<Pack<float>>& place) {
  using HalfFloats = float __attribute__((vector_size(vector_bytes / 2)));
  struct Halves {
    HalfFloats of[2];
  };
  const auto widen = [](Pack<float> number, int half) {
    return Pack<double>(__builtin_convertvector(same_bits<Halves>(number.raw).of[half], Doubles));
  };
  return in_halves(purpose, place, widen, [](Pack<double> low, Pack<double> high) {
    return Pack<float>(same_bits<Floats>(
        Halves{{__builtin_convertvector(low.raw, HalfFloats), __builtin_convertvector(high.raw, HalfFloats)}}));
  });
}

template <class Real>
FIRMNET_INLINE UniformPair<Twin<Real>> uniform_pair(Purpose purpose, const DrawPlace<Twin<Real>>& place) {
  return in_halves(
      purpose, place, [](Twin<Real> number, int half) { return half == 0 ? number.low : number.high; },
      [](Pack<Real> low, Pack<Real> high) { return Twin<Real>(low, high); });
}

}  // namespace firmnet::kernels::FIRMNET_ISA
