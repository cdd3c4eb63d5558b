package number

import (
	"math"
	"strconv"
	"testing"
)

func FuzzNumber(f *testing.F) {
	for _, text := range []string{"-9223372036854775808", "9007199254740993.0", "-0.0", "1.5e-300", "1234567,", ".5E+3"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got := Scan([]byte(text))
		if x, n := Short([]byte(text)); n > 0 && got.Kind == Int && (x != got.Int || n != got.Len) {
			t.Fatalf("%q: Short gives %d of length %d, and Scan %+v", text, x, n, got)
		}
		if want, err := strconv.ParseInt(text[:got.Len], 10, 64); got.Kind == Int && (err != nil || got.Int != want) {
			t.Fatalf("%q: got %+v, want %d, %v", text, got, want, err)
		}
		if want, err := strconv.ParseFloat(text[:got.Len], 64); got.Kind == Float && (err != nil || math.Float64bits(got.Float) != math.Float64bits(want)) {
			t.Fatalf("%q: got %+v, want %g, %v", text, got, want, err)
		}
	})
}
