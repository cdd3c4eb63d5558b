package ingest

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"golang.org/x/text/encoding"
)

// window is the unread text of a file, as far as it is in memory.
type window struct {
	source  io.Reader
	size    int // that text has, unless it is the last
	buffer  []byte
	text    []byte // the end of buffer
	last    bool
	lines   int  // before text
	returns bool // the file's lines end in carriage returns only
}

// fill reads on. The result depends on the file alone, not on how its bytes arrive.
func (w *window) fill() error {
	for len(w.text) < w.size && !w.last {
		if len(w.buffer) == cap(w.buffer) {
			const least = 4 << 10
			kept := w.buffer[:copy(w.buffer, w.text)]
			w.buffer = slices.Grow(kept, min(max(len(kept), least), w.size/2+1))
			w.text = w.buffer
		}
		free := w.buffer[len(w.buffer):cap(w.buffer)]
		n, err := w.source.Read(free[:min(len(free), w.size-len(w.text))])
		if w.returns {
			toNewlines(free[:n])
		}
		w.buffer = w.buffer[:len(w.buffer)+n]
		w.text = w.buffer[len(w.buffer)-len(w.text)-n:]
		if w.last = errors.Is(err, io.EOF); err != nil && !w.last {
			return err
		}
	}
	return nil
}

func (w *window) advance(n int) {
	w.lines, w.text = w.lines+bytes.Count(w.text[:n], []byte("\n")), w.text[n:]
}

// decode turns the file, of which nothing has been used up, into UTF-8 without a byte-order mark.
// It returns the name of a code page that it has guessed.
func (w *window) decode(named encoding.Encoding) (guessed string, err error) {
	e, err := findEncoding(w.text, named)
	if err != nil {
		return "", err
	}
	if e == nil {
		e, guessed = guessCodePage(w.wholeLines())
	}
	if e != nil {
		rest := io.MultiReader(bytes.NewReader(w.text), w.source)
		if w.last {
			rest = bytes.NewReader(w.text)
		}
		*w = window{source: e.NewDecoder().Reader(rest), size: w.size}
		err = w.fill()
	}
	w.text = bytes.TrimPrefix(w.text, []byte(byteOrderMark))
	return guessed, err
}

// findLineEnds is withNewlines for a file.
func (w *window) findLineEnds() {
	if w.returns = bytes.IndexByte(w.text, '\n') < 0; w.returns {
		toNewlines(w.text)
	}
}

func toNewlines(text []byte) {
	for i, c := range text {
		if c == '\r' {
			text[i] = '\n'
		}
	}
}

// wholeLines leaves out a line that the window cuts short.
func (w *window) wholeLines() []byte {
	if end := bytes.LastIndexByte(w.text, '\n'); end >= 0 && !w.last {
		return w.text[:end+1]
	}
	return w.text
}
