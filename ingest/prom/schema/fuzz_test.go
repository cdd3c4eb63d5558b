package schema

import (
	"encoding/json"
	"maps"
	"testing"

	"github.com/ingestd/ingestd/internal/vec/literal"
)

func FuzzLabelsAgreeWithEncodingJSON(f *testing.F) {
	f.Add([]byte(`{"a": 1, "b": {"c": "d", "e": ["}", 2]}, "f": "", "g\"": "h\n\u00e9", "i": null}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		var parser LabelParser
		parser.Parse(text)
		stored, err := literal.NormalizeJSON(nil, text)
		var members map[string]any
		if err != nil || json.Unmarshal(stored, &members) != nil {
			return
		}
		maps.DeleteFunc(members, func(_ string, value any) bool {
			text, _ := value.(string)
			return text == ""
		})
		got := map[string]any{}
		for _, label := range parser.Parse(stored) {
			got[string(label.Name)] = string(label.Value)
		}
		if !maps.Equal(got, members) {
			t.Fatalf("%s: got %q, want %q", stored, got, members)
		}
	})
}
