package fn

import (
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
)

// token is a piece of a template for times, such as YYYY-MM-DD.
type token struct {
	code    string // in capitals; empty for plain text
	text    string // as written
	compact bool   // the prefix FM: no padding
	ordinal string // the suffix th or TH
}

// templateCodes has every code before those that it starts with.
var templateCodes = strings.Fields(`HH24 HH12 HH MI SSSSS SSSS SS MS US FF1 FF2 FF3 FF4 FF5 FF6 FF7 FF8 FF9
	A.M. P.M. AM PM Y,YYY YYYY YYY YY Y IYYY IYY IY IDDD ID IW I MONTH MON MM DAY DDD DD DY D WW W CC J Q RM
	A.D. B.C. AD BC TZH TZM TZ OF FX`)

func parseTemplate(template string) ([]token, error) {
	var tokens []token
	for rest := template; rest != ""; {
		var t token
		if prefix := cutCode(&rest, "FM", "TM"); prefix != "" {
			t.compact = true
		}
		if t.text = cutCode(&rest, templateCodes...); t.text != "" {
			t.code, t.ordinal = strings.ToUpper(t.text), cutCode(&rest, "TH")
		} else {
			t.text, rest = cutPlainText(rest)
		}
		if slices.Contains([]string{"Y,YYY", "RM", "A.D.", "B.C.", "AD", "BC", "FX"}, t.code) {
			return nil, fault.Unsupported.Errorf("%s in a template is not supported", t.text).WithHint("put plain text in double quotes")
		}
		tokens = append(tokens, t)
	}
	return tokens, nil
}

// cutCode removes and returns the first of the codes that starts the text. A
// code is in capitals or in lower case; names may also be capitalised.
func cutCode(text *string, codes ...string) string {
	for _, code := range codes {
		written := (*text)[:min(len(code), len(*text))]
		lower := strings.ToLower(code)
		if written == code || written == lower || isName(code) && written == code[:1]+lower[1:] {
			*text = (*text)[len(written):]
			return written
		}
	}
	return ""
}

func isName(code string) bool {
	return code == "MONTH" || code == "MON" || code == "DAY" || code == "DY"
}

// cutPlainText takes one byte, or a string in double quotes.
func cutPlainText(template string) (text, rest string) {
	switch {
	case template == "":
		return "", ""
	case strings.HasPrefix(template, `\"`):
		return `"`, template[2:]
	case template[0] != '"':
		return template[:1], template[1:]
	}
	var b strings.Builder
	i := 1
	for ; i < len(template) && template[i] != '"'; i++ {
		if template[i] == '\\' && i+1 < len(template) {
			i++
		}
		b.WriteByte(template[i])
	}
	return b.String(), template[min(i+1, len(template)):]
}
