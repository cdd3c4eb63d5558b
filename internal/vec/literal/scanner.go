package literal

// scanner walks over a text. Past the end it sees the byte 0.
type scanner struct {
	text []byte
	at   int
}

func isDigit(c byte) bool  { return c-'0' < 10 }
func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }
func isSpace(c byte) bool  { return c == ' ' || c-'\t' < 5 }

func (s *scanner) done() bool { return s.at >= len(s.text) }

func (s *scanner) peek() byte {
	if s.at < len(s.text) {
		return s.text[s.at]
	}
	return 0
}

func (s *scanner) accept(c byte) bool {
	if s.peek() == c {
		s.at++
		return true
	}
	return false
}

func (s *scanner) skipSpace() {
	for isSpace(s.peek()) {
		s.at++
	}
}

// sign reads an optional sign and reports whether it is a minus.
func (s *scanner) sign() bool { return !s.accept('+') && s.accept('-') }

func (s *scanner) digits() []byte {
	start := s.at
	for isDigit(s.peek()) {
		s.at++
	}
	return s.text[start:s.at]
}

func (s *scanner) letters() []byte {
	start := s.at
	for isLetter(s.peek()) {
		s.at++
	}
	return s.text[start:s.at]
}

// number reads digits and returns how many there were. A value too large for
// any field of a time stops growing at 10^18.
func (s *scanner) number() (value int64, width int) {
	for ; isDigit(s.peek()); s.at++ {
		value = min(min(value, 1e17)*10+int64(s.text[s.at]-'0'), 1e18)
		width++
	}
	return value, width
}

// subsecond reads an optional fraction of a second, rounded to nanoseconds.
func (s *scanner) subsecond() int64 {
	if !s.accept('.') {
		return 0
	}
	digits := s.digits()
	var tenths int64
	for i := range 10 {
		if tenths *= 10; i < len(digits) {
			tenths += int64(digits[i] - '0')
		}
	}
	return (tenths + 5) / 10
}
