package render

import (
	"bytes"
	"errors"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/parquetfile"
	"github.com/ingestd/ingestd/internal/vec"
)

// parquetFormat is a Parquet file, sent a row group at a time.
type parquetFormat struct {
	file    *parquetfile.Writer
	written bytes.Buffer
	err     error
}

func (*parquetFormat) contentType() string { return "application/vnd.apache.parquet" }

func (f *parquetFormat) start(dst []byte, columns []engine.Column) []byte {
	own := make([]parquetfile.Column, len(columns))
	for i, c := range columns {
		own[i] = parquetfile.Column(c)
	}
	f.file = parquetfile.NewWriter(&f.written, own, parquetfile.Options{})
	return dst
}

// rows takes a whole batch at once.
func (f *parquetFormat) rows(dst []byte, b vec.Batch, _ int) ([]byte, int) {
	return f.drain(dst, f.file.Write(b)), b.Len
}

func (f *parquetFormat) end(dst []byte, _ engine.Outcome) []byte { return f.drain(dst, f.file.Close()) }

func (f *parquetFormat) drain(dst []byte, err error) []byte {
	f.err = errors.Join(f.err, err)
	return append(dst, f.written.Next(f.written.Len())...)
}

func (f *parquetFormat) command(dst []byte, o engine.Outcome) []byte {
	command, affected := vec.New(vec.Text.Type()), vec.New(vec.Int.Type())
	command.AppendString(o.Command)
	affected.AppendInt(o.Rows)
	dst = f.start(dst, []engine.Column{{Name: "command", Type: command.Type}, {Name: "affected", Type: affected.Type}})
	dst, _ = f.rows(dst, vec.Batch{Len: 1, Columns: []*vec.Vector{command, affected}}, 0)
	return f.end(dst, o)
}

// failure puts the error where the footer would be.
func (*parquetFormat) failure(dst []byte, err *fault.Error) []byte {
	return append(appendProblem(append(dst, "\n{"...), err), "}\n"...)
}
