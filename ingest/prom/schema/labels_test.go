package schema

import (
	"fmt"
	"testing"

	"github.com/ingestd/ingestd/internal/vec/literal"
)

func TestLabelsAreNormalisedJSON(t *testing.T) {
	text := AppendLabels(nil, []Label{
		{[]byte("zone"), []byte("a\"b\\\n")}, {[]byte("job"), []byte("é")}, {[]byte("gone"), nil}, {[]byte(`a"bc`), []byte(`", "`)},
	})
	if normal, err := literal.NormalizeJSON(nil, text); err != nil || string(normal) != string(text) {
		t.Errorf("%s is normalised to %s (%v)", text, normal, err)
	}
	if got, want := fmt.Sprintf("%q", new(LabelParser).Parse(text)), `[{"job" "é"} {"a\"bc" "\", \""} {"zone" "a\"b\\\n"}]`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestOnlyStringMembersAreLabels(t *testing.T) {
	for text, want := range map[string]string{
		``: `[]`, `{}`: `[]`, `"a"`: `[]`, `["a", "b"]`: `[]`, `{"a`: `[]`, `{"a": "b\`: `[]`,
		`{"a": 1, "b": {"c": "d", "e": ["}", 2]}, "f": "", "g": "h", "i": null}`: `[{g h}]`,
	} {
		if got := fmt.Sprintf("%s", new(LabelParser).Parse([]byte(text))); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}
