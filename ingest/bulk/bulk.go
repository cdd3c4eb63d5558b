// Package bulk reads Elasticsearch's requests to index documents.
//
// Invariant: each action of a body is one record, in order, however malformed.
// Shippers match the reply's items to their events by position.
package bulk

import (
	"bytes"

	"github.com/ingestd/ingestd/ingest/jsonrows"
	"github.com/ingestd/ingestd/ingest/records"
	"github.com/ingestd/ingestd/internal/fault"
)

// Verb is the name of an action.
type Verb string

// The verbs.
const (
	Index  Verb = "index"
	Create Verb = "create"
	Update Verb = "update"
	Delete Verb = "delete"
)

// timeKeys are those of Filebeat and Fluent Bit, of rsyslog, and of Vector.
var timeKeys = []string{"@timestamp", "timereported", "timestamp"}

type action struct {
	verb      Verb // empty if the line is no action
	index, id string
}

// Read reads the body of _bulk, and returns the verb of each record. index serves the actions that name none.
func Read(set *records.Set, body []byte, index string) (verbs []Verb, err error) {
	defer fault.Catch(&err)
	set.TimeKeys = timeKeys
	var a action
	var known []byte // the line that a was read from
	for rest := skipSpace(body); len(rest) > 0; {
		from := rest
		var line, document []byte
		if line, rest = cutLine(rest); !bytes.Equal(line, known) {
			a, known = readAction(line, index), line
		}
		// After a line that is no action, only the next one's shape tells where the pairs resume.
		if next, after := cutLine(rest); a.verb != Delete && (a.verb != "" || readAction(next, "").verb == "") {
			document, rest = next, after
		}
		if cause := a.problem(document); cause != nil {
			set.Reject(a.index, bytes.TrimSpace(from[:len(from)-len(rest)]), cause)
		} else {
			add(set, a.index, a.id, document)
		}
		if verbs = append(verbs, a.verb); a.verb == "" {
			verbs[len(verbs)-1] = Index
		}
	}
	return verbs, nil
}

// ReadDocument reads a body that is one document. id may be empty.
func ReadDocument(set *records.Set, body []byte, index, id string) (err error) {
	defer fault.Catch(&err)
	set.TimeKeys = timeKeys
	add(set, index, id, bytes.TrimSpace(body))
	return nil
}

func add(set *records.Set, index, id string, document []byte) {
	object := document
	if members, ok := bytes.CutPrefix(document, []byte("{")); ok && id != "" {
		object = records.AppendString([]byte(`{"_id":`), []byte(id))
		if !bytes.HasPrefix(skipSpace(members), []byte("}")) {
			object = append(object, ',')
		}
		object = append(object, members...)
	}
	set.Add(index, document, object)
}

func skipSpace(text []byte) []byte { return bytes.TrimLeft(text, " \t\r\n") }

func cutLine(text []byte) (line, rest []byte) {
	line, rest, _ = bytes.Cut(text, []byte("\n"))
	return bytes.TrimRight(line, " \t\r"), skipSpace(rest)
}

func (a action) problem(document []byte) *fault.Error {
	switch {
	case a.verb == "":
		return fault.BadRow.Errorf(`the line is not an action such as {"create":{"_index":"logs"}}`)
	case a.verb == Update || a.verb == Delete:
		return fault.Unsupported.Errorf("the action %q is not supported; use SQL", a.verb)
	case len(document) == 0:
		return fault.BadRow.Errorf("no document follows the action")
	case a.index == "":
		return fault.BadRow.Errorf("neither the action nor the path names an index")
	default:
		return nil
	}
}

func readAction(line []byte, index string) action {
	none := action{index: index}
	if len(line) == 0 || line[0] != '{' {
		return none
	}
	outer := jsonrows.MembersOf(line)
	if ok, _ := outer.Next(); !ok || outer.Value[0] != '{' {
		return none
	}
	a, fields := action{verb: Verb(outer.Name), index: index}, jsonrows.MembersOf(outer.Value)
	if more, err := outer.Next(); more || err != nil || a.verb != Index && a.verb != Create && a.verb != Update && a.verb != Delete {
		return none
	}
	for ok, _ := fields.Next(); ok; ok, _ = fields.Next() { // outer has checked the syntax
		text, isText := jsonrows.Unquote(fields.Value)
		if !isText && fields.Value[0] != 'n' {
			text = fields.Value
		}
		switch name := string(fields.Name); {
		case name == "_index" && len(text) > 0:
			a.index = string(records.AppendUTF8(nil, text))
		case name == "_id":
			a.id = string(text)
		}
	}
	return a
}
