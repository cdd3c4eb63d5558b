package number

import "strings"

// IsMissing reports whether text is a common way to say that there is no value.
func IsMissing(text []byte) bool {
	const longest = len("#VALUE!")
	if len(text) > longest {
		return false
	}
	var lower [longest]byte
	for i, c := range text {
		if lower[i] = c; c-'A' < 26 {
			lower[i] |= 0x20
		}
	}
	switch word := string(lower[:len(text)]); word {
	case "na", "n/a", "n.a.", "#n/a", "<na>", "nat", "null", "none", "nil", `\n`, "missing", "–", "—", "#value!", "#div/0!":
		return true
	default:
		return strings.Trim(word, "-*.?") == ""
	}
}
