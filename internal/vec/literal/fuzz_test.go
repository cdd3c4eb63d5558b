package literal

import (
	"encoding/json"
	"reflect"
	"testing"
	"time"

	"github.com/ingestd/ingestd/internal/fuzztest"
	"github.com/ingestd/ingestd/internal/vec"
)

func FuzzLiteral(f *testing.F) {
	for i, s := range spellings {
		f.Add(uint8(i), []byte(s.input))
	}
	zone := time.FixedZone("", -3*3600-1800)
	f.Fuzz(func(t *testing.T, kind uint8, input []byte) {
		fuzztest.Frugal(t)
		v := vec.New(fuzztest.Pick(kind, spellings).of)
		if fuzztest.Refused(t, Parse(v, input, zone)) {
			if v.Len+len(v.Bytes) != 0 {
				t.Fatalf("%s %q is refused, but leaves %+v", v.Type, input, v)
			}
			return
		}
		checkRoundTrip(t, v, zone)
		var before, after any
		if v.Type.Kind == vec.JSONB && (!json.Valid(input) ||
			json.Unmarshal(input, &before) == nil && (json.Unmarshal(v.BytesAt(0), &after) != nil || !reflect.DeepEqual(before, after))) {
			t.Fatalf("jsonb %q became %q", input, v.BytesAt(0))
		}
	})
}
