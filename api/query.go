package api

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/ingestd/ingestd/api/access"
	"github.com/ingestd/ingestd/api/form"
	"github.com/ingestd/ingestd/api/render"
	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/query/plan"
)

func (s *Server) query(w http.ResponseWriter, r *http.Request) error {
	e, err := s.running()
	if err != nil {
		return err
	}
	content, err := s.statements.Read(w, r)
	if err != nil {
		return err
	}
	q, err := parseQuery(r, content.Bytes())
	content.Release()
	if err != nil {
		return err
	}
	out, err := render.NewWriter(w, q.format)
	if err != nil {
		return err
	}
	mayChange := roleOf(r).Has(access.Admin)
	session := e.NewSession(r.Method != http.MethodPost || !mayChange)
	defer session.Close()
	outcome, err := session.Exec(r.Context(), q.sql, q.params, out)
	if err == nil && session.Status() != engine.Idle {
		err = fault.InTransaction.Errorf("the request ended inside a transaction, which is rolled back").WithHint("end the SQL with COMMIT")
	}
	switch {
	case err == nil:
		out.Finish(outcome)
	case out.Sent():
		out.Fail(s.classify(r, err))
	case fault.ReadOnly.Is(err) && !mayChange:
		return roleOf(r).Require(access.Admin, "a statement that changes anything")
	case fault.ReadOnly.Is(err) && r.Method != http.MethodPost:
		return fault.From(err).WithHint("GET only reads: use POST")
	}
	return err
}

// queryRequest is what /v1/query is asked.
type queryRequest struct {
	sql    string
	params []plan.Param
	format string
}

// formStart matches no statement. It tells a form from SQL where the content
// type cannot, because curl calls every body a form.
var formStart = regexp.MustCompile(`^\w+=`)

// parseQuery keeps no reference to content.
func parseQuery(r *http.Request, content []byte) (q queryRequest, err error) {
	values, err := form.Parse(r.URL.RawQuery)
	if err != nil {
		return q, err
	}
	var fields url.Values
	mediaType, typeParams, _ := mime.ParseMediaType(r.Header.Get("Content-Type")) // a malformed one says nothing
	switch trimmed := bytes.TrimSpace(content); {
	case len(trimmed) == 0:
	case mediaType == "multipart/form-data":
		fields, err = parseMultipart(content, typeParams["boundary"])
	case trimmed[0] == '{':
		q.sql, q.params, err = parseJSONQuery(trimmed)
		values.Add("q", q.sql)
	case formStart.Match(trimmed):
		fields, err = form.Parse(string(trimmed))
	default:
		// Editors put a byte order mark before a file of SQL.
		values.Add("q", strings.TrimPrefix(string(content), "\ufeff"))
	}
	if err != nil {
		return q, err
	}
	for name, field := range fields {
		values[name] = append(values[name], field...)
	}
	if err := form.Only(values, "q", "format"); err != nil {
		return q, err
	}
	if q.sql, q.format = values.Get("q"), values.Get("format"); strings.TrimSpace(q.sql) == "" {
		return q, fault.BadRequest.Errorf("the request has no SQL").
			WithHint(`send it as the body, as the parameter q, or as {"sql": "..."}`)
	}
	return q, nil
}

func parseMultipart(content []byte, boundary string) (url.Values, error) {
	fields := url.Values{}
	parts := multipart.NewReader(bytes.NewReader(content), boundary)
	for {
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a form that was cut off
			return fields, nil
		}
		var value []byte
		if err == nil {
			value, err = io.ReadAll(part)
		}
		if err != nil {
			return nil, fault.BadRequest.Errorf("the multipart form is malformed: %w", err)
		}
		fields.Add(part.FormName(), string(value))
	}
}

func parseJSONQuery(content []byte) (sql string, params []plan.Param, err error) {
	var request struct {
		SQL    string            `json:"sql"`
		Params []json.RawMessage `json:"params"`
	}
	decoder := json.NewDecoder(bytes.NewReader(content))
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&request); err == nil && decoder.InputOffset() < int64(len(content)) {
		err = errors.New("something follows the object")
	}
	params = make([]plan.Param, len(request.Params))
	for i := 0; err == nil && i < len(params); i++ {
		params[i], err = parseParam(request.Params[i])
	}
	if err != nil {
		return "", nil, fault.BadRequest.Errorf(`the body is not {"sql": "...", "params": [...]}: %w`, err)
	}
	return request.SQL, params, nil
}

// parseParam gives a value the type that it would have as a literal in the
// SQL. A string, an array or an object takes its type from its context.
func parseParam(value json.RawMessage) (plan.Param, error) {
	switch value[0] {
	case 'n':
		return plan.Param{}, nil
	case 't', 'f':
		v := vec.New(vec.Bool.Type())
		v.AppendBool(value[0] == 't')
		return plan.Param{Value: v}, nil
	case '"':
		var text string
		err := json.Unmarshal(value, &text)
		return plan.TextParam(text), err
	case '[', '{':
		return plan.TextParam(string(value)), nil
	default:
		v, err := literal.ParseNumber(string(value))
		return plan.Param{Value: v}, err
	}
}
