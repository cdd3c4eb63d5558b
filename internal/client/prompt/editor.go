package prompt

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/term"
)

// errAbandoned is Ctrl-C at the prompt.
var errAbandoned = errors.New("the statement is abandoned")

// maxLine is the length at which term.Terminal drops further keys.
const maxLine = 4096

// editor reads lines from a terminal, which is raw only meanwhile.
type editor struct {
	in, out   *os.File
	terminal  *term.Terminal
	history   *history
	abandoned bool
}

func newEditor(in, out *os.File, h *history) *editor {
	e := &editor{in: in, out: out, history: h}
	e.terminal = term.NewTerminal(e, "")
	e.terminal.History = h
	return e
}

func (e *editor) Write(p []byte) (int, error) { return e.out.Write(p) }

// Read takes one key at a time, so that those typed ahead stay with the terminal. It
// replaces two that term.Terminal mistakes: Ctrl-C would end the input, and a pasted tab would vanish.
func (e *editor) Read(p []byte) (int, error) {
	const ctrlC = 3
	n, err := e.in.Read(p[:1])
	switch {
	case n == 0:
	case p[0] == ctrlC:
		e.abandoned = true
		n = copy(p, "\x05^C\r") // Ctrl-E moves to the line's end
	case p[0] == '\t':
		p[0] = ' '
	}
	return n, err
}

// readLine returns io.EOF at Ctrl-D.
func (e *editor) readLine(prompt string) (line string, err error) {
	state, err := term.MakeRaw(int(e.in.Fd()))
	if err != nil {
		return "", err
	}
	if width, height, err := term.GetSize(int(e.out.Fd())); err == nil && width > 0 {
		_ = e.terminal.SetSize(width, height) // what it cannot write, ReadLine cannot either
	}
	e.terminal.SetPrompt(prompt)
	e.abandoned, e.history.recalled = false, false
	line, err = e.terminal.ReadLine()
	if restoreErr := term.Restore(int(e.in.Fd()), state); restoreErr != nil {
		return "", restoreErr
	}
	switch {
	case errors.Is(err, io.EOF):
		_, err = fmt.Fprintln(e.out)
		return "", errors.Join(io.EOF, err)
	case e.abandoned:
		return "", errAbandoned
	case utf8.RuneCountInString(line) >= maxLine:
		return "", fmt.Errorf("%w: a line has %d characters or more; break it, or pipe it into ingestd query", errAbandoned, maxLine)
	case e.history.recalled:
		line = strings.ReplaceAll(line, lineBreak, "\n")
	}
	return line, err
}
