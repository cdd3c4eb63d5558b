package ingest

import (
	"encoding/json"
	"strings"
	"unicode/utf8"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/csvrows"
	"github.com/ingestd/ingestd/ingest/logrows"
	"github.com/ingestd/ingestd/internal/fault"
)

// fileDialect is the parameter dialect, by which a piece of a file is read as it would be in the whole.
type fileDialect struct {
	batch.Dialect
	CSV *csvrows.Layout `json:"csv,omitempty"`
	Log *logrows.Layout `json:"log,omitempty"`
}

func (p *Params) setDialect(value string) error {
	d := new(fileDialect)
	decoder := json.NewDecoder(strings.NewReader(value))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(d); err != nil || !d.Valid() {
		return fault.InvalidParameter.Errorf("dialect is not one that ingestd import sends").
			WithHint("use the same release for the command and the daemon")
	}
	p.useDialect(d)
	return nil
}

func (p *Params) useDialect(d *fileDialect) {
	p.piece, p.options.Dialect, p.csv.Layout = d, d.Dialect, d.CSV
}

// decode only repairs a piece: its file has settled the encoding.
func (p *Params) decode(body []byte) (decoded, error) {
	switch {
	case p.piece == nil:
		return decode(body, p.encoding)
	case len(body) > batch.MaxBodyBytes/utf8.UTFMax:
		return decoded{}, fault.RequestTooLarge.Errorf("a piece of a file is longer than %d bytes", batch.MaxBodyBytes/utf8.UTFMax)
	case utf8.Valid(body):
		return decoded{body: body}, nil
	}
	text := repair(body, p.piece.Lines)
	text.script = script{}
	return text, nil
}
