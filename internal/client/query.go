package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/rivo/uniseg"
)

// Query runs setup and then sql in one session, and copies the last result to out as it comes.
func (d *Daemon) Query(ctx context.Context, setup, sql, format string, out io.Writer) (err error) {
	body, err := json.Marshal(map[string]string{"sql": setup + sql})
	if err != nil {
		return err
	}
	if !utf8.ValidString(sql) {
		return errors.New("the SQL is not UTF-8")
	}
	response, err := d.Send(ctx, "/v1/query?format="+url.QueryEscape(format), nil, body)
	if refused, ok := errors.AsType[*Refusal](err); ok {
		refused.Message += caret(sql, refused.Position-utf8.RuneCountInString(setup))
	}
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, response.Body.Close()) }()
	if _, err = io.Copy(out, response.Body); errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the result is cut short: the query failed on the way, or the connection broke")
	}
	return err
}

// caret returns further lines that point at a character of sql, counted from 1, or "" if there is none.
func caret(sql string, position int) string {
	const shown = 60 // characters on either side
	text := []rune(strings.NewReplacer("\t", " ", "\r", " ").Replace(sql))
	if position < 1 || position > len(text)+1 {
		return ""
	}
	above := string(text[:position-1])
	before := []rune(above[strings.LastIndexByte(above, '\n')+1:])
	rest, _, _ := strings.Cut(string(text[position-1:]), "\n")
	after := []rune(rest)
	if len(before) > shown {
		before = append([]rune("..."), before[len(before)-shown:]...)
	}
	if len(after) > shown {
		after = append(after[:shown], []rune("...")...)
	}
	lead := fmt.Sprintf("line %d: %s", 1+strings.Count(above, "\n"), string(before))
	return fmt.Sprintf("\n%s%s\n%s^", lead, string(after), strings.Repeat(" ", uniseg.StringWidth(lead)))
}
