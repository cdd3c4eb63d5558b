package ingest

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/ingestd/ingestd/internal/fault"
)

// language is told by its commonest characters, which make up a known share of its letters.
type language struct {
	codePages []string
	commonest string
	share     float64
}

var languages = []language{
	{[]string{"windows-1251", "koi8-r", "ibm866"}, "оеаинтсрвлкмдпуяыьбзчі", 0.9},
	{[]string{"windows-1253"}, "αοιετσνηυρπκμλςάέίόήγδω", 0.9},
	{[]string{"windows-1255"}, "יוהלארתמבשנעםדקחפכסן", 0.95},
	{[]string{"windows-1256"}, "اليمونرتبةعدسفهقكأحج", 0.9},
	{[]string{"windows-874"}, "านรอกเงม่ยล้วดทีสัติะบปคหแพขจไ", 0.87},
	{[]string{"shift_jis", "euc-jp"}, "のにはをたがでてとしれさいるなかまあすんっらりもこうきくせだけつよーンスルトラリイクッタドシロレフアサデ日時本中失敗接続", 0.5},
	{[]string{"gbk", "big5"}, "的一是不了在人有我他中大上到要以用可出生年就那和下自之也能子地得于成作分方多行小前所本日月如已无法失文件服器接信息据功理定名市北京海" +
		"这个们来为国说时会对发后过开动现务数错误败连户请统录启间库" + "這個們來為國說時會對發後過開動現務數錯誤敗連戶請統錄啟間庫無資料", 0.4},
	{[]string{"euc-kr"}, "이다는의에을를하가고지기서한로사리자도시어대수인정일스아부해나들있니습없전상제보실용패연결오류성공", 0.55},
}

// guessCodePage returns the encoding in which text that is not UTF-8 reads like
// one of the languages, and far better than in any other. Otherwise it returns nil.
func guessCodePage(body []byte) (_ encoding.Encoding, name string) {
	const leastFit, margin = 0.7, 1.15
	sample := sampleForeignLines(body)
	var best encoding.Encoding
	var bestFit, secondFit float64
	for _, l := range languages {
		for _, codePage := range l.codePages {
			e, err := htmlindex.Get(codePage)
			if err != nil || sample == nil {
				continue
			}
			text, _ := e.NewDecoder().Bytes(sample) // these replace what they cannot decode
			fit := l.fit(string(text))
			if secondFit = max(secondFit, min(fit, bestFit)); fit > bestFit {
				best, name, bestFit = e, codePage, fit
			}
		}
	}
	if bestFit < leastFit || bestFit < margin*secondFit {
		return nil, ""
	}
	return best, name
}

// sampleForeignLines returns the first lines that are not UTF-8, unless they are
// Western or no more than damage among lines that are.
func sampleForeignLines(body []byte) (sample []byte) {
	const sampleBytes, lineBytes = 32 << 10, 1 << 20
	balance := 0
	for line := range bytes.Lines(body) {
		if !utf8.Valid(line) {
			sample, balance = append(sample, line[:min(len(line), lineBytes)]...), balance+1
		} else if utf8.RuneCount(line) < len(line) {
			balance--
		}
		if len(sample) >= sampleBytes {
			break
		}
	}
	var s script
	if s.add(sample, 0); balance <= 0 || s.foreign() == nil {
		return nil
	}
	return sample
}

// fit is about 1 for text in the language, and 0 for text that is too short to tell.
func (l *language) fit(text string) float64 {
	const leastDistinct = 8
	letters, common, distinct := 0, 0, map[rune]bool{}
	previous := ' '
	for _, r := range strings.TrimSuffix(text, "\ufffd") {
		switch lower := unicode.ToLower(r); {
		case r < utf8.RuneSelf, unicode.IsPunct(r):
		case r == utf8.RuneError:
			letters += 10
		case (lower == r || !unicode.IsLetter(previous)) && strings.ContainsRune(l.commonest, lower):
			letters, common, distinct[lower] = letters+1, common+1, true
		default:
			letters++
		}
		previous = r
	}
	if len(distinct) < leastDistinct {
		return 0
	}
	return float64(common) / float64(letters) / l.share
}

const guessedCodePage = "the text is not UTF-8, and is read as %s; encoding=NAME overrides that"

// script counts the bytes outside ASCII, and those of them that make up whole
// words which are not UTF-8. Western text has them singly.
type script struct {
	high, inWords int
	word          []byte // the first such
	line          int    // of the first byte that is not UTF-8
}

func (s *script) add(body []byte, line int) {
	const shortest = 4
	s.line = cmp.Or(s.line, line)
	for i := 0; i < len(body); i++ {
		start := i
		for i < len(body) && body[i] >= utf8.RuneSelf {
			i++
		}
		if s.high += i - start; i-start >= shortest && !utf8.Valid(body[start:i]) {
			if s.inWords += i - start; s.word == nil {
				s.word = bytes.Clone(body[start:min(i+1, len(body), start+24)])
			}
		}
	}
}

// foreign returns an error unless the text is Western, for a format that has no default encoding.
func (s *script) foreign() error {
	if s.word == nil || 3*s.inWords < s.high {
		return nil
	}
	return fault.InvalidEncoding.Errorf("the text is neither UTF-8 nor Western European, and nothing settles its encoding").
		WithHint("pass encoding=NAME; its first word reads as %s", readings(s.word)).AtLine(s.line)
}

// readings shows a word in the commonest encodings of other scripts.
func readings(word []byte) string {
	var choices []string
	for _, name := range []string{"windows-1251", "windows-1253", "gbk", "shift_jis", "euc-kr"} {
		if e, err := htmlindex.Get(name); err == nil {
			text, _ := e.NewDecoder().Bytes(word) // these replace what they cannot decode
			choices = append(choices, fmt.Sprintf("%q in %s", bytes.TrimFunc(text, func(r rune) bool { return r < utf8.RuneSelf }), name))
		}
	}
	return strings.Join(choices, ", ")
}
