// Plane, rotor and two rotated vectors: librotor, with its guards, against Eigen doing the same.
#include <Eigen/Dense>
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <random>
#include <rotor/rotor.h>

namespace
{

constexpr int pairs = 1024, repeats = 100, rounds = 25;

template <int N> struct Work {
	double in[pairs][2][N], out[pairs][2][N];
};

template <int N> using Vector = Eigen::Map<Eigen::Matrix<double, N, 1>>;

// `flatten` inlines everything that the compiler can see, on both sides.
__attribute__((flatten, noinline)) void ours(Work<3> &w)
{
	for (int k = 0; k < pairs; k++) {
		rotor_direct r;

		rotor_direct_find(w.in[k][0], w.in[k][1], &r, w.out[k][0], w.out[k][1]);
		asm volatile("" : : "m"(r)); // or the rotor itself would be optimised away
	}
}

__attribute__((flatten, noinline)) void theirs(Work<3> &w)
{
	for (int k = 0; k < pairs; k++) {
		const Vector<3> a(w.in[k][0]), b(w.in[k][1]);
		const auto q =
		        Eigen::Quaterniond::FromTwoVectors(a.cross(b), Eigen::Vector3d::UnitZ());

		Vector<3>(w.out[k][0]) = q * a;
		Vector<3>(w.out[k][1]) = q * b;
	}
}

__attribute__((flatten, noinline)) void ours(Work<6> &w)
{
	for (int k = 0; k < pairs; k++) {
		rotor_two_step r;

		if (rotor_two_step_find(6, w.in[k][0], w.in[k][1], &r))
			continue;
		rotor_two_step_forward(&r, w.in[k][0], w.out[k][0]);
		rotor_two_step_forward(&r, w.in[k][1], w.out[k][1]);
	}
}

__attribute__((flatten, noinline)) void theirs(Work<6> &w)
{
	for (int k = 0; k < pairs; k++) {
		const Eigen::Map<Eigen::Matrix<double, 6, 2>> both(w.in[k][0]);
		const Eigen::HouseholderQR<Eigen::Matrix<double, 6, 2>> qr(both);

		for (int side = 0; side < 2; side++)
			Vector<6>(w.out[k][side]) =
			        qr.householderQ().adjoint() * Vector<6>(w.in[k][side]);
	}
}

// Nanoseconds for one pair, or NaN if the vectors do not end up whole in the first two axes.
template <int N> double measure(void (*method)(Work<N> &), Work<N> &w)
{
	std::fill_n(&w.out[0][0][0], pairs * 2 * N, 0);

	const auto began = std::chrono::steady_clock::now();

	for (int k = 0; k < repeats; k++)
		method(w);

	const std::chrono::duration<double, std::nano> took =
	        std::chrono::steady_clock::now() - began;

	for (int k = 0; k < pairs; k++)
		for (int side = 0; side < 2; side++)
			if (std::abs(std::hypot(w.out[k][side][0], w.out[k][side][1]) -
			             Vector<N>(w.in[k][side]).norm()) > 1e-9)
				return NAN;
	return took.count() / pairs / repeats;
}

template <int N> void compare()
{
	static Work<N> w;
	std::mt19937 random(N);
	std::normal_distribution<double> normal;
	double best[2] = { INFINITY, INFINITY };

	for (auto &pair : w.in)
		for (auto &vector : pair)
			for (double &x : vector)
				x = 230 * normal(random);
	for (int round = 0; round < rounds; round++) {
		best[0] = std::min(measure<N>(ours, w), best[0]);
		best[1] = std::min(measure<N>(theirs, w), best[1]);
	}
	std::printf("%d %.2f %.2f\n", N, best[0], best[1]);
}

} // namespace

int main()
{
	compare<3>();
	compare<6>();
}
