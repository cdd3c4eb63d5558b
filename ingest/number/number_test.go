package number

import (
	"errors"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func randomText(r *rand.Rand, alphabet string, longest int) []byte {
	text := make([]byte, r.IntN(longest+1))
	for i := range text {
		text[i] = alphabet[r.IntN(len(alphabet))]
	}
	return text
}

func TestParseAgreesWithStrconv(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	texts := []string{"9223372036854775807", "9223372036854775808", "-9223372036854775808", "-9223372036854775809", "9007199254740993.0", "-0.0"}
	for range 200_000 {
		texts = append(texts, string(randomText(r, "00112233445566778899001122334455..-e", 24)))
	}
	for _, text := range texts {
		var want Value
		var err error
		if strings.ContainsAny(text, ".e") {
			want.Kind = Float
			want.Float, err = strconv.ParseFloat(text, 64)
		} else if _, err = strconv.ParseFloat(text, 64); err == nil {
			want.Kind = Int
			want.Int, err = strconv.ParseInt(text, 10, 64)
		}
		if want.Len = len(text); errors.Is(err, strconv.ErrRange) {
			want = Value{Kind: Wide, Len: len(text)}
		} else if err != nil {
			want = Value{}
		}
		if got := Parse([]byte(text)); got != want || math.Signbit(got.Float) != math.Signbit(want.Float) {
			t.Fatalf("%q: got %+v, want %+v", text, got, want)
		}
	}
}

func TestShortAgreesWithScan(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 200_000 {
		text := randomText(r, "0123456789012345678901234567890123456789i,/:\x00\xb0\xff", 12)
		want := Scan(text)
		if len(text) < 8 || want.Len > 7 {
			want = Value{}
		}
		if x, n := Short(text); n != want.Len || n > 0 && x != want.Int {
			t.Fatalf("%q: got %d of length %d, want %+v", text, x, n, want)
		}
	}
}
