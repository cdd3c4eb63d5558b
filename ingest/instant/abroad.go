package instant

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"
)

// monthsAbroad has each month's names in German, French, Spanish, Italian, Portuguese, Dutch and Swedish.
var monthsAbroad = [...]string{
	"januar jänner janvier enero gennaio janeiro januari",
	"februar février fevrier febrero febbraio fevereiro februari",
	"märz mrz mars marzo março maart mrt",
	"avril abril aprile",
	"mai mayo maggio maio mei maj",
	"juni juin junio giugno junho",
	"juli juillet julio luglio julho",
	"août aout agosto augustus augusti",
	"septembre septiembre settembre setembro",
	"oktober octobre octubre ottobre outubro",
	"novembre noviembre novembro",
	"dezember décembre decembre diciembre dicembre dezembro", //nolint:misspell // French without its accent
}

// month is name for the months of several languages. It passes the "de" of "25 de marzo de 2024".
func (r *cursor) month() int {
	ahead := *r
	if month := ahead.name(monthNames); month != 0 && ahead.peek() < utf8.RuneSelf || r.atDigit() {
		*r = ahead
		return month
	}
	ahead = *r
	ahead.acceptText("de ")
	rest := ahead.s[ahead.i:]
	rest = rest[:min(len(rest), len("septiembre."))]
	word := rest[:len(rest)-len(bytes.TrimLeftFunc(rest, unicode.IsLetter))]
	if utf8.RuneCount(word) < len("mai") {
		return 0
	}
	found, start := 0, strings.ToLower(string(word))
	for i, names := range monthsAbroad {
		for name := range strings.SplitSeq(names, " ") {
			if !strings.HasPrefix(name, start) {
				continue
			}
			if found != 0 && found != i+1 {
				return 0
			}
			found = i + 1
		}
	}
	if found != 0 {
		r.i = ahead.i + len(word)
		r.acceptText(" de")
	}
	return found
}

// readEastAsian reads the rest of 2024年3月25日 or 2024년 3월 25일 after the year's mark.
func (c *civil) readEastAsian(r *cursor) (ok bool) {
	r.skip(" ")
	if c.month, ok = takeSmall(r); !ok || !r.acceptText("月") && !r.acceptText("월") {
		return false
	}
	if r.skip(" "); r.done() {
		c.day = 1
		return true
	}
	c.day, ok = takeSmall(r)
	return ok && (r.acceptText("日") || r.acceptText("일"))
}
