//go:build interop

package logictest

import "strings"

// A kind is a type and a range of its values. The rules of a kind stay within
// that range and cannot fail, so the order of evaluation never shows. Values of
// "float" are multiples of a power of two, and add up without rounding.
var sqlTypes = map[string]string{
	"int": "bigint", "wide": "bigint", "float": "float8", "vast": "float8", "num": "numeric(18,2)", "big": "numeric(30,4)",
	"text": "text", "bool": "boolean", "time": "timestamptz", "date": "date", "span": "interval", "json": "jsonb",
}

// sortableKinds leaves out jsonb, which has no min and max.
var sortableKinds = strings.Fields("int int int int int text text text bool float float num num time time wide vast big date span")

// grammar has the alternatives of each rule. In them {n} is a number below n,
// and <name> an expression of that kind or an alternative of that rule. <.kind>
// is a column, <=kind> a literal, and <T> a kind that is the same throughout.
// In a call, @ is the place of FILTER and OVER; in a frame, # is an offset.
var grammar = parseGrammar(`
=int = {4} ; {4} ; {8} ; {30} ; (-{4})
=intkey = {4}
=wide = {4} ; (-1) ; 9223372036854775807 ; 9223372036854775806 ; '-9223372036854775808'::bigint ; 9007199254740993 ; 4294967296 ; (-{999999999999})
=float = {4}::float8 ; {4}::float8 ; {9}.25::float8 ; (-{3}.5)::float8 ; {50}.5::float8 ; <odd>
odd = 'NaN'::float8 ; 'Infinity'::float8 ; '-Infinity'::float8 ; '-0'::float8
=vast = <=float> ; 0.{99}::float8 ; 1.7e308::float8 ; (-1e300)::float8 ; 5e-324::float8 ; 9007199254740992::float8 ; 9223372036854775808::float8
=num = {4}.00 ; {4}.5 ; {20}.{100} ; (-{3}.25)
=big = {4}.0 ; {3}.5 ; 0.000{9} ; 9223372036854775808.0 ; 9999999999999999999999999.9999 ; (-{999999999}{999999999}{99999}.{9999})
=text = <=textkey> ; <=textkey> ; '' ; 'ab' ; 'B' ; 'a b' ; 'é' ; '{12}' ; 'a%' ; 'the same long beginning, and then a {3}' ; 'b,a,c'
=textkey = 'a' ; 'b' ; 'c' ; 'ab'
=bool = true ; false
=time = timestamptz '2024-03-1{2} 0{3}:00Z' ; timestamptz '2024-03-10 0{9}:{60}:{60}.{1000}Z' ; timestamptz '2024-03-1{2} 00:00Z' ; <far>
far = timestamptz '1969-12-31 23:59:59.5Z' ; timestamptz '1800-01-01Z' ; timestamptz '2200-12-31 12:00Z' ; timestamptz '2024-01-31Z' ; timestamptz '2024-02-29 23:00Z'
=date = date '2024-03-1{3}' ; date '2024-03-1{3}' ; date '2024-02-29' ; date '1969-12-31' ; date '2100-01-01'
=span = interval '{3} hours' ; interval '{90} minutes' ; interval '{3} days' ; interval '1 day 0{3}:30' ; interval '-{9} seconds'
=json = '{"a": {3}, "b": "x"}'::jsonb ; '{"a": null}'::jsonb ; '{"b": "ab", "c": [1, {3}]}'::jsonb ; '[{3}, "a"]'::jsonb ; '{}'::jsonb ; '{12}'::jsonb ; '-{12}.5'::jsonb ; '"a"'::jsonb ; '[]'::jsonb

cmp = = ; = ; = ; <> ; < ; <= ; > ; >=
not =  ;  ; NOT
unit = minute ; hour ; day ; week ; month ; year
zone = UTC ; America/New_York ; Asia/Kathmandu
number = <int> ; <wide> ; <float> ; <vast> ; <num>
exact = <int> ; <wide> ; <num> ; <big>
pattern = 'a%' ; '%b' ; '%a%' ; '_' ; 'a_' ; '%' ; 'ab' ; 'a\%' ; '%long%1'

any = CASE WHEN <bool> THEN <T> ELSE <T> END ; CASE WHEN <bool> THEN <T> WHEN <bool> THEN <T> END ; CASE <int> WHEN <int> THEN <T> WHEN <=int> THEN <T> ELSE <T> END
any = coalesce(<T>, <T>) ; coalesce(<T>, <=T>) ; nullif(<T>, <T>) ; greatest(<T>, <T>) ; least(<T>, <T>, <T>)

int = (<int> + <int>) ; (<int> - <int>) ; (<int> + <=int>) ; (<int> % 7 * <=int>) ; (<int> / 2) ; (<int> / nullif(<int>, 0)) ; (<wide> % 5) ; (- <int>) ; abs(<int>) ; (<int> & 3)
int = length(<text>) ; strpos(<text>, <text>) ; <bool>::int ; <num>::bigint ; extract(hour FROM <time>)::bigint ; ((<date> - <date>) % 100) ; (<json> ->> 'a')::bigint ; num_nulls(<int>, <text>)
wide = <int>::bigint ; (<wide> / 3) ; (<wide> | <int>) ; (~ <wide>)
float = (<float> + <float>) ; (<float> - <int>) ; (<float> * <=int>) ; (<float> / 2) ; (- <float>) ; abs(<float>) ; floor(<float>) ; round(<float>) ; <int>::float8
vast = <float> ; <wide>::float8 ; (- <vast>) ; <num>::float8 ; ceil(<vast>) ; (<float> / 3) ; sqrt(abs(<vast>)) ; date_part('epoch', <time>)
num = (<num> + <num>) ; (<num> - <int>) ; (<num> * <=int>) ; (<num> % 1.5) ; round(<num>, 1) ; trunc(<num>) ; (- <num>) ; <int>::numeric(18,2) ; round(<num> / 7, 2) ; (<int> * 0.5)
big = <wide>::numeric(30,4) ; (<big> + <num>) ; (- <big>) ; floor(<big>) ; <num> ; (floor(extract(epoch FROM <time>) / 60) * 60) ; extract(epoch FROM <time>) ; extract(epoch FROM <span>)
text = (<text> || <text>) ; (<text> || <int>) ; upper(<text>) ; lower(<text>) ; left(<text>, {3}) ; substr(<text>, 2) ; <wide>::text ; <num>::numeric(18,2)::text ; concat(<text>, <int>)
text = replace(<text>, 'a', <text>) ; split_part(<text>, ',', 2) ; to_char(<time>, 'YYYY-MM-DD HH24') ; (<json> ->> 'b') ; jsonb_typeof(<json>) ; regexp_replace(<text>, '[ab]+', 'x') ; <date>::text ; <bool>::text
time = (<time> + <=span>) ; (<time> - <=span>) ; (<time> + interval '1 month') ; date_trunc('<unit>', <time>) ; date_trunc('<unit>', <time>, '<zone>') ; <date>::timestamptz
time = date_bin('15 minutes', <time>, timestamptz '1790-01-01 00:05Z') ; (<time> AT TIME ZONE '<zone>' AT TIME ZONE 'UTC')
date = <time>::date ; (<date> + {3}) ; (<date> - (<int> % 9)::int) ; (<time> AT TIME ZONE '<zone>')::date
span = justify_interval(<span> + <span>) ; (- <span>) ; (<int> % 9 * interval '1 hour')
json = (<json> -> 'c') ; jsonb_build_object('a', <int>, 'b', <text>) ; to_jsonb(<text>::text) ; to_jsonb(<int>)
bool = (<T> <cmp> <T>) ; (<T> <cmp> <T>) ; (<.T> <cmp> <=T>) ; (<.T> <cmp> <=T>) ; (<T> <cmp> <=T>) ; (<int> <cmp> <int>) ; (<number> <cmp> <number>) ; (<exact> <cmp> <exact>) ; (<time> <cmp> <date>) ; (date_trunc('<unit>', <.time>) <cmp> <=time>) ; (<.time>::date <cmp> <=date>) ; (<.time> + <=span> <cmp> <=time>) ; (<.wide> <cmp> <=vast>) ; (<.int> <cmp> <=num>) ; (<.int> * <=int> <cmp> <=int>)
bool = (<bool> AND <bool>) ; (<bool> OR <bool>) ; (<bool> OR <bool>) ; (<bool> OR <bool> AND <bool>) ; (NOT <bool>) ; (<T> IS <not> NULL) ; (<T> IS NOT NULL) ; (<bool> IS <not> TRUE) ; (<bool> IS <not> FALSE)
bool = (<T> IS <not> DISTINCT FROM <T>) ; (<T> <not> BETWEEN <T> AND <T>) ; (<T> <not> BETWEEN SYMMETRIC <=T> AND <=T>) ; (<T> <not> IN (<=T>, <=T>, <=T>)) ; (<T> <not> IN (<T>, <T>)) ; (<T> <not> IN (<=T>, NULL))
bool = (<text> <not> LIKE <pattern>) ; (<text> <not> ILIKE <pattern>) ; (<text> ~ '^a|c$') ; (<json> ? 'a') ; (<json> @> '{"a": 1}') ; (<int> <cmp> ANY (ARRAY[<int>, <int>])) ; (<int> <cmp> ALL (ARRAY[<=int>, <=int>]))
bool = (<text> <not> LIKE ANY (ARRAY[<pattern>, <pattern>])) ; (<text> <not> ILIKE ALL (ARRAY[<pattern>, NULL])) ; (<json> <cmp> <json>)
bool = ((<int>, <T>) <cmp> (<int>, <T>)) ; ((<int>, <text>) <not> IN ((<=int>, <=text>), (<int>, <text>)))

risky = <.wide> + <wide> ; <.wide> - <wide> ; <.wide> * <int> ; - <.wide> ; abs(<.wide>) ; <int> / <.int> ; <wide> % <.int> ; <num> % <.num> ; <.text>::bigint ; <.vast>::bigint ; <.big>::bigint
risky = <.wide>::numeric(12,2) ; CASE WHEN <.int> <> 1 THEN 10 / (<.int> - 1) END ; substr(<.text>, 1, <.int>::int) ; <.big>::numeric(20,1)

filter =  ;  ;  ; FILTER (WHERE <bool>)
distinct =  ;  ; DISTINCT
direction =  ;  ; DESC ; DESC ; NULLS FIRST ; DESC NULLS LAST
fraction = 0 ; 0.25 ; 0.5 ; 0.75 ; 1

fold any = min(<T>) @ ; max(<T>) @
fold int = count(*) @ ; count(*) @ ; count(<T>) @ ; (sum(<int>) @)::bigint
fold float = sum(<float>) @
fold num = sum(<num>) @ ; (sum(<int>) @)::numeric(18,2)
fold big = sum(<wide>::bigint) @ ; sum(<big>) @
fold bool = bool_and(<bool>) @ ; bool_or(<bool>) @ ; (count(*) @ > 1)
fold span = justify_interval(sum(<span>) @)
fold rough = avg(<int>) @ ; avg(<float>) @ ; avg(<num>) @ ; avg(<wide>) @ ; stddev(<int>) @ ; var_pop(<num>) @ ; variance(<float>) @ ; covar_pop(<int>, <int>) @ ; corr(<int>, <int>) @ ; regr_slope(<num>, <int>) @

group any = percentile_disc(<fraction>) WITHIN GROUP (ORDER BY <.T> <direction>) @ ; mode() WITHIN GROUP (ORDER BY <.T> <direction>) @ ; (array_agg(<A:T> ORDER BY <T> <direction>, <A>) @)[1]
group int = count(DISTINCT <T>) @ ; count(DISTINCT <int>) @ ; (sum(DISTINCT <int>) @)::bigint
group float = sum(DISTINCT <float>) @
group num = sum(DISTINCT <num>) @
group text = string_agg(<distinct> <A:text>, ',' ORDER BY <A> <direction>) @ ; string_agg(<A:text>, '' ORDER BY <int> <direction>, <A>) @ ; (array_agg(<distinct> <A:int> ORDER BY <A> <direction>) @)::text
group text = (jsonb_agg(<A:json> ORDER BY <A> <direction>) @)::text
group rough = percentile_cont(<fraction>) WITHIN GROUP (ORDER BY <int> <direction>) @ ; avg(DISTINCT <int>) @

rank int = rank() @ ; dense_rank() @
rank vast = percent_rank() @ ; cume_dist() @

place any = lag(<A:T>) @ ; lead(<A:T>) @ ; lag(<T>, {3}, <T>) @ ; lead(<A:T>, (<int> % 3)::int) @ ; first_value(<A:T>) @ ; last_value(<A:T>) @ ; nth_value(<A:T>, 1 + {3}) @
place int = row_number() @ ; row_number() @ ; row_number() @ ; ntile(1 + {4}) @
place text = string_agg(left(<text>, 1), ',') @ ; (array_agg(<int>) @)::text

frame = # PRECEDING ; UNBOUNDED PRECEDING ; CURRENT ROW ; BETWEEN # PRECEDING AND # FOLLOWING ; BETWEEN # PRECEDING AND # PRECEDING ; BETWEEN # FOLLOWING AND # FOLLOWING ; BETWEEN CURRENT ROW AND # FOLLOWING
frame = BETWEEN UNBOUNDED PRECEDING AND # PRECEDING ; BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING ; BETWEEN # FOLLOWING AND UNBOUNDED FOLLOWING ; BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING
exclusion =  ;  ;  ;  ;  ; EXCLUDE CURRENT ROW ; EXCLUDE GROUP ; EXCLUDE TIES
offset int = {4}
offset wide = {4} ; 2147483647
offset float = {3} ; 0.5
offset num = {3} ; 1.25
offset time = interval '{3} hours' ; interval '1 day'
offset date = interval '{3} days'
offset span = interval '{3} hours'

rows int = generate_series(<int> % 3, <int> % 4) ; generate_series(3, <int> % 3, -2) ; unnest(ARRAY[<int>, <int>])
rows text = unnest(string_to_array(left(<text>, 5), ',')) ; unnest(ARRAY[<text>, <text>])
`)

func parseGrammar(text string) map[string][]string {
	rules := map[string][]string{}
	for line := range strings.Lines(text) {
		if name, alternatives, ok := strings.Cut(strings.TrimSuffix(line, "\n"), " = "); ok {
			rules[name] = append(rules[name], strings.Split(alternatives, " ; ")...)
		}
	}
	return rules
}
