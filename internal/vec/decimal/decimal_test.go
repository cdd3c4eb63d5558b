package decimal

import (
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/ingestd/ingestd/internal/vec"
)

// draw returns numbers of every length, and often one next to a power of ten.
func draw(random *rand.Rand) vec.Int128 {
	x := vec.Int128{Lo: random.Uint64(), Hi: random.Int64() >> random.IntN(64)}
	switch random.IntN(3) {
	case 0:
		x = vec.Int128{Lo: x.Lo >> random.IntN(65)}
	case 1:
		x = Pow10(random.IntN(vec.MaxPrecision + 1)).Add(vec.Widen(random.Int64N(3) - 1))
	}
	return withSign(x, -random.Int64N(2))
}

func scaled(x *big.Int, shift int) *big.Rat {
	power := new(big.Rat).SetInt(new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(max(shift, -shift))), nil))
	if shift < 0 {
		power.Inv(power)
	}
	return power.Mul(power, new(big.Rat).SetInt(x))
}

func TestAgreesWithBigNumbers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		a, b, shift := draw(random), draw(random), random.IntN(81)-40
		x, y := toBig(a), toBig(b)
		expect := func(name string, exact *big.Rat) func(vec.Int128, bool) {
			return func(got vec.Int128, fits bool) {
				want, _ := new(big.Int).SetString(exact.FloatString(0), 10) // rounds halves away from zero
				if fits != (want.BitLen() <= 127) || fits && toBig(got).Cmp(want) != 0 {
					t.Fatalf("%s of %s and %s with shift %d = %s, %t; want %s", name, x, y, shift, toBig(got), fits, want)
				}
			}
		}
		expect("Add", scaled(new(big.Int).Add(x, y), 0))(Add(a, b))
		expect("Rescale", scaled(x, shift))(Rescale(a, shift))
		expect("MulRescale", scaled(new(big.Int).Mul(x, y), shift))(MulRescale(a, b, shift))
		if y.Sign() != 0 {
			dividend := scaled(x, max(shift, 0))
			expect("Div", dividend.Quo(dividend, scaled(y, 0)))(Div(a, b, max(shift, 0)))
			q, r := QuoRem(a, b)
			expect("quotient", scaled(new(big.Int).Quo(x, y), 0))(q, true)
			expect("remainder", scaled(new(big.Int).Rem(x, y), 0))(r, true)
		}

		scale := random.IntN(vec.MaxPrecision + 1)
		value := scaled(x, -scale)
		if want, _ := value.Float64(); Float(a, scale) != want {
			t.Fatalf("Float(%s, %d) = %v, want %v", x, scale, Float(a, scale), want)
		}
		if got, want := string(Append(nil, a, scale)), value.FloatString(scale); got != want {
			t.Fatalf("Append = %s, want %s", got, want)
		}
		if want := min(len(x.Abs(x).String()), vec.MaxPrecision); Digits(a) != want {
			t.Fatalf("Digits(%s) = %d", x, Digits(a))
		}
	}
}
