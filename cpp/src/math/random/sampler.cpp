#include "math/random/sampler.hpp"

#include <algorithm>
#include <cmath>
#include <span>

namespace tandemq {
namespace {

struct Proposal {
  Floats value;
  Mask rejected;
};

// The sample is factor * log(argument).
struct Logarithm {
  Floats factor, argument;
};

template <class Propose>
Floats until_accepted(Proposal first, Stream& spare, Propose propose) {
  auto [value, pending] = first;
  while (any(pending)) [[unlikely]] {
    Stream advanced = spare;
    const Proposal retry = propose(advanced);
    spare.keep(advanced, pending);
    value = pending ? retry.value : value;
    pending &= retry.rejected;
  }
  return value;
}

Floats next(const law::Constant&, Stream&, Stream&) { return floats(1); }

Logarithm next(const law::Exponential&, Stream& main, Stream&) {
  return {floats(-1), main.uniform()};
}

Logarithm next(const law::MixedErlang& erlang, Stream& main, Stream&) {
  Floats product = main.uniform();
  if (erlang.skip_below) product = main.bits() < erlang.skip_below ? floats(1) : product;
  for (int phase = 1; phase < erlang.phases; ++phase) product *= main.uniform();
  return {floats(-erlang.scale), max(product, floats(1e-37))};
}

// Marsaglia and Tsang (2000). With y = z / sqrt(9 d) their test is log u < 3 d g(y), where g is
// what is left of log(1 + y) after three terms. Its series avoids cancellation at large shapes.
Floats next(const law::Gamma& gamma, Floats normal, Stream& main, Stream& spare) {
  const float upper = gamma.shape - 1.f / 3;
  Floats d = floats(upper), c = floats(1 / std::sqrt(9 * upper));
  if (gamma.lower_below) {
    const Mask lower = main.bits() < gamma.lower_below;
    d = lower ? d - 1 : d;
    c = lower ? floats(1 / std::sqrt(9 * (upper - 1))) : c;
  }
  const auto propose = [&](Floats z, Stream& stream) -> Proposal {
    const Floats y = c * z, u = stream.uniform();
    const Floats root = 1 + y, square = y * y, cube = d * root * root * root;
    const Mask doubtful = (1 - u) * min(root, floats(1)) <= 0.75f * d * square * square;
    if (!any(doubtful)) return {cube, Mask{}};
    const Floats series =
        -square * square *
        polynomial(-y, 1. / 4, 1. / 5, 1. / 6, 1. / 7, 1. / 8, 1. / 9, 1. / 10, 1. / 11);
    const Floats direct = log(max(root, floats(1e-30))) - y * polynomial(-y, 1, 1. / 2, 1. / 3);
    return {cube, doubtful & ((root <= 0) | (log(u) > 3 * d * (square < 0.04f ? series : direct)))};
  };
  const Floats value = until_accepted(propose(normal, main), spare, [&](Stream& stream) {
    return propose(stream.normal(), stream);
  });
  if (gamma.power == 0) return gamma.scale * value;
  return gamma.scale * value * exp(-gamma.power * main.exponential());
}

Floats next(const law::Lognormal& lognormal, Floats normal, Stream&, Stream&) {
  return exp(lognormal.location + lognormal.spread * normal);
}

Floats next(const law::Weibull& weibull, Stream& main, Stream&) {
  return exp(weibull.log_scale + weibull.power * log(max(main.exponential(), floats(0x1p-26))));
}

Floats next(const law::Normal& normal, Stream& main, Stream& spare) {
  const float cut = normal.cut;
  const auto propose = [&](Stream& stream) -> Proposal {
    if (cut < -0.5f) {
      const Floats excess = stream.normal() - cut;
      return {excess, excess < 0};
    }
    // Little of the normal is left, so the proposal is exponential (Robert 1995).
    const float rate = (cut + std::sqrt(cut * cut + 4)) / 2;
    const Floats excess = stream.exponential() / rate, off = excess + (cut - rate);
    return {excess, 2 * stream.exponential() < off * off};
  };
  return normal.scale * until_accepted(propose(main), spare, propose);
}

Floats next(const law::Uniform& uniform, Stream& main, Stream&) {
  return max(uniform.high - uniform.width * main.uniform(), Floats{});
}

Floats next(const law::Triangular& triangle, Stream& main, Stream&) {
  const Floats u = main.uniform();
  const Mask falling = u < triangle.falling_share;
  const Floats reach = sqrt(falling ? u * triangle.falling_area : (1 - u) * triangle.rising_area);
  return max(falling ? triangle.high - reach : triangle.low + reach, Floats{});
}

// One random integer picks the branch, and its place within the branch gives the time.
Logarithm next(std::span<const law::Branch> branches, Stream& main, Stream&) {
  const Bits bits = main.bits();
  Bits within = bits;
  Floats step = floats(branches[0].per_integer), factor = floats(-branches[0].mean);
  for (const law::Branch& branch : branches.subspan(1)) {
    const Mask reached = bits >= branch.first;
    within = reached ? bits - branch.first : within;
    step = reached ? floats(branch.per_integer) : step;
    factor = reached ? floats(-branch.mean) : factor;
  }
  const Floats u = (2 * halved(within) + 1) * step;
  return {factor, min(u, floats(1))};
}

Floats next(const law::PhaseType& walk, Stream& main, Stream&) {
  const int n = walk.phases;
  Ints phase = Ints{} + n;
  Times total;
  for (Mask going = kAllLanes; any(going); going &= phase < n) {
    Stream advanced = main;
    const Floats u = advanced.uniform(), time = advanced.exponential();
    main.keep(advanced, going);
    for (int lane = 0; lane < kLanes; ++lane) {
      if (!going[lane]) continue;
      const float* row = &walk.cumulative[phase[lane] * n];
      phase[lane] = int(std::lower_bound(row, row + n, u[lane]) - row);
      if (phase[lane] < n) total[lane] += walk.stay[phase[lane]] * time[lane];
    }
  }
  return total.rounded();
}

Floats next(const law::Empirical& samples, Stream& main, Stream&) {
  const Bits bits = main.bits();
  Floats value{};
  for (int lane = 0; lane < kLanes; ++lane) {
    value[lane] = samples[std::uint64_t(bits[lane]) * samples.size() >> 32];
  }
  return value;
}

// Copies of the stream and of a small form can stay in registers.
template <class Form>
[[gnu::flatten]] void fill_from(const Form& given, Stream& stream, Stream& spare,
                                const Column& rows) {
  const std::conditional_t<std::is_trivially_copyable_v<Form>, Form, const Form&> form = given;
  const Column out{rows.first, rows.stride, rows.size};
  Stream main = stream;
  if constexpr (requires { next(form, Floats{}, main, spare); }) {
    std::array<Floats, 2> normals[kLongestColumn / 2];
    for (int row = 0; row < out.size; row += 2) normals[row / 2] = main.normals();
    for (int row = 0; row < out.size; ++row) {
      out[row] = next(form, normals[row / 2][row % 2], main, spare);
    }
  } else if constexpr (std::is_same_v<decltype(next(form, main, spare)), Logarithm>) {
    // In one loop the chain of dependent steps is too long for the processor to overlap rows.
    Logarithm terms[kLongestColumn];
    for (int row = 0; row < out.size; ++row) terms[row] = next(form, main, spare);
    for (int row = 0; row < out.size; ++row)
      out[row] = terms[row].factor * log(terms[row].argument);
  } else {
    for (int row = 0; row < out.size; ++row) out[row] = next(form, main, spare);
  }
  stream = main;
}

void fill_from(const law::Hyperexponential& branches, Stream& main, Stream& spare,
               const Column& rows) {
  if (branches.size() == 2)
    return fill_from(std::array{branches[0], branches[1]}, main, spare, rows);
  fill_from(std::span(branches), main, spare, rows);
}

}  // namespace

void Sampler::fill(const Column& out) {
  std::visit([&](const auto& form) { fill_from(form, main_, spare_, out); }, law_->form);
}

Times Sampler::draw(Mask lanes) {
  Floats value;
  Stream main = main_;
  if (std::holds_alternative<law::Exponential>(law_->form)) {
    value = main.exponential();
  } else {
    Sampler advanced = *this;
    advanced.fill({&value, 1, 1});
    main = advanced.main_;
    spare_.keep(advanced.spare_, lanes);
  }
  main_.keep(main, lanes);
  return law_->mean * Times(lanes ? value : Floats{});
}

}  // namespace tandemq
