package logrows

import "bytes"

var klogLevels = [256][]byte{'I': []byte("INFO"), 'W': []byte("WARNING"), 'E': []byte("ERROR"), 'F': []byte("FATAL")}

// storePlain stores the time and the level, and returns the message. They are
// cut from it only as far as they lead the line, so that it reads as it was written.
func (l *Log) storePlain(ln *line) []byte {
	text := ln.text
	if ln.kind == stamped {
		l.storeTime(ln)
		switch before, end := text[:ln.stampAt], ln.stampAt+ln.stamp.Len; {
		case skipSpace(before, 0) == len(before):
			text = trimSeparator(text[end:])
		case string(before) == "[" && byteAt(text, end) == ']':
			text = trimSeparator(text[end+1:])
		case len(before) == 1 && klogLevels[before[0]] != nil:
			l.text(level, klogLevels[before[0]])
			return trimSeparator(text[end:])
		}
	}
	word, at := findLevel(text)
	if word == nil || ln.kind == trace {
		return text
	}
	l.text(level, word)
	switch end := skipSpace(text, at+len(word)); {
	case at == 0 && byteAt(text, end) == ':':
		return text[skipSpace(text, end+1):]
	case at == 0 && end > len(word):
		return trimSeparator(text[len(word):])
	case at == 1 && text[0] == '[' && byteAt(text, end) == ']':
		return trimSeparator(text[end+1:])
	default:
		return text
	}
}

// trimSeparator drops the space, and a lone dash, colon or bar, between the parts of a line.
func trimSeparator(text []byte) []byte {
	i := skipSpace(text, 0)
	if c := byteAt(text, i); (c == '-' || c == ':' || c == '|') && byteAt(text, i+1) <= ' ' {
		i = skipSpace(text, i+1)
	}
	return text[i:]
}

// findLevel returns the first level among the first words. One in lower case
// counts only if it leads or punctuation sets it off, as in "[error]".
func findLevel(text []byte) (word []byte, at int) {
	const nearBytes, nearWords = 120, 6
	for words := 0; at < min(len(text), nearBytes) && words < nearWords; at++ {
		for byteAt(text, at) == escape {
			at = skipColour(text, at)
		}
		end := at
		for end < len(text) && (text[end]|0x20-'a' < 26 || text[end]-'0' <= 9 || text[end] == '_') {
			end++
		}
		if word = text[at:end]; isLevel(word) && (word[len(word)-1] < 'a' || isSetOff(text, at, end)) {
			return word, at
		}
		if at = end; byteAt(text, at) == ' ' && len(word) > 0 {
			words++
		} else if byteAt(text, at) == escape {
			at--
		}
	}
	return nil, 0
}

func isSetOff(text []byte, start, end int) bool {
	after := byteAt(text, skipSpace(text, end))
	if start == 0 {
		return after == ':' || after == '|' || byteAt(text, end) == '\t'
	}
	before := text[start-1]
	return (before == '[' || before == ':') && after == ']' || before == '<' && after == '>' || before == '\t' && byteAt(text, end) == '\t' ||
		bytes.HasSuffix(text[:start], []byte("level="))
}

func isLevel(word []byte) bool {
	var lower [len("emergency")]byte
	if len(word) < len("err") || len(word) > len(lower) {
		return false
	}
	for i, c := range word {
		lower[i] = c | 0x20
	}
	switch string(lower[:len(word)]) {
	case "trace", "debug", "info", "notice", "warn", "warning", "error", "err", "severe", "crit", "critical", "alert", "fatal", "panic",
		"emerg", "emergency", "fine", "finer", "finest", "verbose", "dbg", "inf", "wrn", "ftl":
		return true
	default:
		return string(word) == "LOG" // PostgreSQL's
	}
}
