package logrows

import (
	"bytes"

	"github.com/ingestd/ingestd/ingest/instant"
	"github.com/ingestd/ingestd/ingest/number"
	"github.com/ingestd/ingestd/internal/vec"
)

var (
	severities = bytes.Fields([]byte("emerg alert crit err warning notice info debug"))
	facilities = bytes.Fields([]byte(`kern user mail daemon auth syslog lpr news uucp cron authpriv ftp ntp audit alert clock
		local0 local1 local2 local3 local4 local5 local6 local7`))
)

// scanPriority reads the "<34>" that starts a line of RFC 3164 or 5424, and the time after it.
func (l *Log) scanPriority(ln *line) bool {
	end := skipDigits(ln.text, 1)
	priority := number.Parse(ln.text[1:end])
	if priority.Kind != number.Int || priority.Int >= int64(len(severities)*len(facilities)) || byteAt(ln.text, end) != '>' {
		return false
	}
	ln.priority = int(priority.Int)
	at := end + 1
	if bytes.HasPrefix(ln.text[at:], []byte("1 ")) {
		if ln.structured = l.stampAt(ln, at+len("1 ")); ln.structured {
			return true
		}
		if ln.structured = bytes.HasPrefix(ln.text[at:], []byte("1 - ")); ln.structured {
			ln.stampAt, ln.stamp = at+len("1 -"), instant.Stamp{}
			return true
		}
	}
	// Cisco's devices count their messages, and mark the time of a clock that is not set.
	stamp := at
	if end := skipDigits(ln.text, at); end > at && bytes.HasPrefix(ln.text[end:], []byte(": ")) {
		if stamp = end + len(": "); byteAt(ln.text, stamp) == '*' || byteAt(ln.text, stamp) == '.' {
			stamp++
		}
		ln.count = ln.text[at:end]
	}
	if !l.stampAt(ln, skipSpace(ln.text, stamp)) {
		ln.count = nil
		ln.stampAt, ln.stamp = at, instant.Stamp{}
	}
	return true
}

// isBareSyslog reports whether a line that starts with a time is syslog as files
// have it: without a priority, and with the time of RFC 3164, or rsyslog's with an offset.
func (ln *line) isBareSyslog() bool {
	stamp, rest := ln.text[ln.stampAt:][:ln.stamp.Len], ln.text[ln.stampAt+ln.stamp.Len:]
	traditional := ln.stamp.Yearless && stamp[0] >= 'A'
	if n := len(stamp); byteAt(rest, 0) != ' ' || !traditional && (n < len("2006-01-02T15:04:05+07") || stamp[10] != 'T' || stamp[n-1] == 'Z' ||
		!bytes.ContainsAny(stamp[n-len("+07:00"):], "+-")) {
		return false
	}
	name, rest := cutWord(rest[1:])
	tag, _ := cutWord(rest)
	return isHost(name) && (traditional || isTag(tag))
}

func isHost(word []byte) bool {
	for _, c := range word {
		if c|0x20-'a' >= 26 && c-'0' > 9 && c != '.' && c != '-' && c != '_' && c != ':' {
			return false
		}
	}
	return len(word) > 0 && word[0] != '-' && word[len(word)-1] != ':' && !isLevel(word)
}

// isTag recognises "sshd:" and "sshd[123]:".
func isTag(word []byte) bool {
	n := len(word)
	return n > 1 && word[n-1] == ':' && word[0] != '[' && !isLevel(word[:n-1])
}

// storeSyslog returns the message.
func (l *Log) storeSyslog(ln *line) []byte {
	l.storeTime(ln)
	if ln.priority >= 0 {
		l.text(level, severities[ln.priority%len(severities)])
		l.text(facility, facilities[ln.priority/len(severities)])
	}
	l.optional(msgid, ln.count)
	rest := trimSeparator(ln.text[ln.stampAt+ln.stamp.Len:])
	if ln.structured {
		rest = ln.text[ln.stampAt+ln.stamp.Len:]
		return l.storeStructured(rest[skipSpace(rest, 0):])
	}
	if name, after := cutWord(rest); ln.stamp.Len > 0 && isHost(name) {
		l.text(host, name)
		rest = after
	}
	tag, after := cutWord(rest)
	if !isTag(tag) {
		return rest
	}
	tag = tag[:len(tag)-1]
	if open := bytes.LastIndexByte(tag, '['); open > 0 && tag[len(tag)-1] == ']' {
		l.text(app, tag[:open])
		l.optionalInt(pid, tag[open+1:len(tag)-1])
	} else {
		l.text(app, tag)
	}
	return after
}

// storeStructured reads what follows the time in RFC 5424.
func (l *Log) storeStructured(rest []byte) []byte {
	for c := host; c <= msgid; c++ {
		var word []byte
		if word, rest = cutWord(rest); c == pid {
			l.optionalInt(c, word)
		} else {
			l.optional(c, word)
		}
	}
	if word, after := cutWord(rest); string(word) == "-" {
		rest = after
	} else {
		for n := elementLen(rest); n > 0; n = elementLen(rest) {
			l.storeElement(rest[1 : n-1])
			rest = rest[n:]
		}
		rest = bytes.TrimPrefix(rest, []byte(" "))
	}
	return bytes.TrimPrefix(rest, []byte("\ufeff"))
}

// elementLen returns the length of the [id name="value" ...] that text starts with, or 0.
func elementLen(text []byte) int {
	i := bytes.IndexAny(text, " ]")
	if i < 2 || text[0] != '[' {
		return 0
	}
	for byteAt(text, i) == ' ' {
		n := bytes.IndexAny(text[i+1:], `= ]"`)
		if i += 1 + n; n <= 0 || text[i] != '=' || byteAt(text, i+1) != '"' {
			return 0
		}
		i = closingQuote(text, i+2) + 1
	}
	if byteAt(text, i) != ']' {
		return 0
	}
	return i + 1
}

// storeElement gives each parameter the column "id.name". An element without any is a column that is true.
func (l *Log) storeElement(element []byte) {
	id, rest := cutWord(element)
	if len(rest) == 0 {
		l.table.Field(id, vec.Bool).Bool(true)
	}
	for len(rest) > 0 {
		equals := bytes.IndexByte(rest, '=')
		l.scratch = append(append(append(l.scratch[:0], id...), '.'), rest[:equals]...)
		field := l.table.Field(l.scratch, vec.Text)
		var value []byte
		value, rest = cutQuoted(rest[equals+1:])
		l.scratch = l.scratch[:0]
		for i := 0; i < len(value); i++ {
			if next := byteAt(value, i+1); value[i] == '\\' && (next == '"' || next == '\\' || next == ']') {
				i++
			}
			l.scratch = append(l.scratch, value[i])
		}
		field.Text(l.scratch)
	}
}
