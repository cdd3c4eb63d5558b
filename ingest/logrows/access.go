package logrows

import "bytes"

// isAccess reports whether a stamped line is in the Common Log Format, or one that extends it:
//
//	[vhost] address ident user [time] "request" status bytes ["referer" "user agent"] ...
func (ln *line) isAccess() bool {
	before, after := ln.text[:ln.stampAt], ln.text[ln.stampAt+ln.stamp.Len:]
	words := bytes.Count(before, []byte(" "))
	if words < 3 || words > 4 && !bytes.Contains(before, []byte(" - ")) || !bytes.HasSuffix(before, []byte(" [")) || !bytes.HasPrefix(after, []byte(`] "`)) {
		return false
	}
	end := closingQuote(after, len(`] "`))
	return byteAt(after, end+1) == ' ' && skipDigits(after, end+2) == end+len(`" 200`) && byteAt(after, end+len(`" 200`)) <= ' '
}

// storeAccess returns what follows the fields that it knows.
func (l *Log) storeAccess(ln *line) []byte {
	l.storeTime(ln)
	l.storeClient(ln.text[:ln.stampAt-len(" [")])
	word, rest := cutQuoted(ln.text[ln.stampAt+ln.stamp.Len+len("] "):])
	l.storeRequest(word)
	word, rest = cutWord(rest)
	l.optionalInt(status, word)
	if word, after := cutWord(rest); string(word) == "-" || skipDigits(word, 0) == len(word) {
		l.optionalInt(size, word)
		rest = after
	}
	for c := referer; c <= userAgent && byteAt(rest, 0) == '"'; c++ {
		word, rest = cutQuoted(rest)
		l.optional(c, word)
	}
	return rest
}

// storeClient reads what comes before the time. The address may be a proxy's
// list, "a, b", and the user's name may have spaces. ident is nearly always a dash.
func (l *Log) storeClient(text []byte) {
	first, rest := cutWord(text)
	if second, _ := cutWord(rest); bytes.Count(text, []byte(" ")) > 2 && string(second) != "-" && !bytes.HasSuffix(first, []byte(",")) ||
		bytes.HasPrefix(rest, []byte("- - -")) {
		l.optional(vhost, first)
		text = rest
	}
	end := skipWord(text, 0)
	for end > 0 && end < len(text) && text[end-1] == ',' {
		end = skipWord(text, end+1)
	}
	l.optional(remoteAddr, text[:end])
	name, user := cutWord(text[min(end+1, len(text)):])
	l.optional(ident, name)
	l.optional(remoteUser, user)
}

// storeRequest keeps a request whole unless it is a method, a path and a protocol.
func (l *Log) storeRequest(text []byte) {
	first, last := bytes.IndexByte(text, ' '), bytes.LastIndexByte(text, ' ')
	if first <= 0 || last == first || !bytes.HasPrefix(text[last+1:], []byte("HTTP/")) {
		l.optional(request, text)
		return
	}
	l.text(method, text[:first])
	l.text(path, text[first+1:last])
	l.text(protocol, text[last+1:])
}

// cutQuoted returns the content of the quotes that text starts with, which may be cut off. Escapes stay as they are.
func cutQuoted(text []byte) (content, rest []byte) {
	end := closingQuote(text, 1)
	return text[1:end], text[skipSpace(text, min(end+1, len(text))):]
}
