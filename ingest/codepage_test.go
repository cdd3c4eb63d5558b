package ingest

import (
	"net/url"
	"strings"
	"testing"

	"golang.org/x/text/encoding/htmlindex"
)

func encodeAs(t *testing.T, codePage, text string) string {
	e, err := htmlindex.Get(codePage)
	must(t, err)
	sent, err := e.NewEncoder().String(text)
	must(t, err)
	return sent
}

func TestCodePagesAreRecognised(t *testing.T) {
	h := newHarness(t)
	for codePages, text := range map[string]string{
		"windows-1251 koi8-r ibm866": "Ошибка подключения к базе данных: превышено время ожидания ответа от сервера",
		"windows-1253":               "Αποτυχία σύνδεσης με τη βάση δεδομένων, ο διακομιστής δεν απάντησε εγκαίρως",
		"windows-1255":               "החיבור למסד הנתונים נכשל, השרת לא הגיב בזמן ויש לנסות שוב מאוחר יותר",
		"windows-1256":               "فشل الاتصال بقاعدة البيانات ولم يستجب الخادم في الوقت المحدد",
		"windows-874":                "ไม่สามารถเชื่อมต่อกับฐานข้อมูลได้ กรุณาลองใหม่อีกครั้งในภายหลัง",
		"shift_jis euc-jp":           "データベースに接続できませんでした。ソフトの表示を確認してください",
		"gbk":                        "无法连接到数据库服务器，请检查网络设置后重试，用户登录失败",
		"big5":                       "無法連接到資料庫伺服器，請檢查網路設定後重試，用戶登錄失敗",
		"euc-kr":                     "데이터베이스 서버에 연결할 수 없습니다. 잠시 후 다시 시도하십시오",
		"windows-1252":               "Größe überschritten, opération annulée à côté, coração não disponível",
	} {
		for codePage := range strings.FieldsSeq(codePages) {
			for _, body := range []string{"2024-03-25 14:05:00 ERROR " + text, `{"t":1711375500,"m":"` + text + `"}`, "t\tm\n1711375500\t" + text} {
				got := h.report(h.rows("t", encodeAs(t, codePage, body+"\n"), url.Values{"dry_run": {"true"}}))
				if !strings.Contains(got, text) || !strings.Contains(strings.ToLower(got), codePage) {
					t.Errorf("%s: %s", codePage, got)
				}
			}
		}
	}
}

func TestRejectsHoldTheBytesThatWereSent(t *testing.T) {
	bad := []string{"昨日,二", "2024-03-27,三," + strings.Repeat("長", 3000)}
	body := "日付,名\r\n2024-03-25,一\r\n" + bad[0] + "\r\n2024-03-26,x\r\n" + bad[1] + "\r\n"
	for _, c := range []struct{ codePage, mark, parameter string }{
		{"utf-16le", "\ufeff", ""}, {"utf-16be", "\ufeff", ""}, {"utf-16be", "", ""}, {"shift_jis", "", "shift_jis"},
	} {
		q := url.Values{"on_error": {"skip"}, "time": {"日付"}}
		if c.parameter != "" {
			q.Set("encoding", c.parameter)
		}
		r, err := newHarness(t).rows("t", encodeAs(t, c.codePage, c.mark+body), q)
		must(t, err)
		if r.Result.Rejected != len(bad) || r.Result.RejectedText[0] != bad[0] {
			t.Fatalf("%v: rejected %q", c, r.Result.RejectedText)
		}
		vectors := r.Writes[len(r.Writes)-1].Rows.Vectors
		for i, row := range bad {
			if got := string(vectors[len(vectors)-1].BytesAt(i)); got != encodeAs(t, c.codePage, row) {
				t.Errorf("%v: payload %d is %.60q", c, i, got)
			}
		}
	}
}
