package words

import (
	"bytes"
	"testing"
)

func TestAll(t *testing.T) {
	for text, want := range map[string]string{
		"":                            "",
		" -- ":                        "",
		"GET /api/v1?user_id=7 Took3": "get api v1 user id 7 took3",
		"Größe—ΣΊΣΥΦΟΣ σίσυφος": "größe σίσυφοσ σίσυφοσ",
		"db连接超时x":               "db 连 接 超 时 x",
		"a\xffb\x00c \xff":      "a b c",
		"\u212aelvin":           "\u212aelvin",
	} {
		if got := bytes.Join(All([]byte(text)), []byte(" ")); string(got) != want {
			t.Errorf("%q has the words %q, want %q", text, got, want)
		}
	}
}
