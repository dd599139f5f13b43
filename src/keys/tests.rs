use std::ops::ControlFlow;

use fastrand::Rng;

use super::check::automaton_agrees;
use super::*;

/// The values of `key` in the last line of `text`, with bars between them.
fn values(key: &str, text: &str) -> String {
    let dialects = Dialects { names: vec![key.into()], format: None };
    let dialect = dialects.after(dialects.first(), format!("{text}\n").as_bytes(), b'\n');
    let mut found = Vec::new();
    let line = text.rsplit('\n').next().unwrap();
    Key::new(key.as_bytes(), &dialect, None, &[]).values(line.as_bytes(), &mut |value| {
        found.push(format!("<{}>", String::from_utf8_lossy(value)));
        ControlFlow::Continue(())
    });
    found.concat()
}

const ACCESS: &str = r#"h:80 10.0.0.1 - bob [05/Mar/2024:10:00:00 +0000] "GET /a\x22b HTTP/1.1" 404 - "-" "x \"y\" z=1" rt=0.5"#;
const ZEEK: &str = "#separator \\x09\n#fields\tq\tanswers\n#types\tstring\tvector[string]\n";

#[test]
fn values_are_read_as_their_formats_define_them() {
    let rows = [
        ("a", r#"{"a":"x\n\u00e9\ud83d\ude00","b":2}"#, "<x\né😀>"),
        ("a", r#"12:00 host app[1]: { "b" : {"a":1}, "a" : -1.5e3 }"#, "<-1.5e3>"),
        ("a.b", r#"{"a":{"b":1},"a.b":2,"c":{"a":{"b":3}}}"#, "<1><2>"),
        ("a.b", r#"{"a":[{"b":[1,[2]]},{"b":null},{"b":""}]}"#, "<1><2><>"),
        ("a", r#"{"\u0061":true,"s":"\"a\":2"}"#, "<true>"),
        ("a", r#"{"a":{"b":1}}"#, ""),
        ("a", r#"{"a":1,"b":"cut"#, "<1>"),
        ("a", r#"{"b":1,"a":12"#, ""),
        ("a", r#"{"b" 1,"a":12}"#, ""),
        ("a", r#"msg="a=1 b" a="x y" ba=2 a= a=3"#, "<x y><3>"),
        ("a", "body={\"a\":1} a=2\r", "<1><2>"),
        ("client", ACCESS, "<10.0.0.1>"),
        ("user", ACCESS, "<bob>"),
        ("path", ACCESS, "</a\"b>"),
        ("status", ACCESS, "<404>"),
        ("bytes", ACCESS, ""),
        ("agent", ACCESS, "<x \"y\" z=1>"),
        ("z", ACCESS, ""),
        ("rt", ACCESS, "<0.5>"),
        ("b", "a,b\n\"1,\"\"\",\"say \"\"hi\"\"\"\r", "<say \"hi\">"),
        ("b", "\u{feff}\"a\";\"b\"\n1,5;2,5", "<2,5>"),
        ("b", "a\tb\n1\t", ""),
        ("b", "a,b\n1,-", "<->"),
        ("b", "a,b\n1,2\na,b", ""),
        ("b", "a,b\n1,\"cut", ""),
        ("b", "a,c\n1,2 b=3", "<3>"),
        ("answers", &format!("{ZEEK}x\ta,b\\x2cc"), "<a><b,c>"),
        ("answers", &format!("{ZEEK}x\t(empty)"), ""),
        ("q", &format!("{ZEEK}#fields\tz\tq\n-\t\"y"), "<\"y>"),
        ("sc-status", "#Version: 1.0\n#Fields: date cs(A) sc-status\nd \"a b\" 200", "<200>"),
    ];
    for (key, text, expected) in rows {
        assert_eq!(values(key, text), expected, "{key} in {text}");
    }
}

#[test]
fn conditions_hold_as_the_manual_says() {
    let rows = [
        ("a=200", "a=2e2", true),
        ("a = 200", r#"{"a":"200.0"}"#, true),
        ("a=9007199254740993", "a=9007199254740992", false),
        ("a>9007199254740992", "a=9007199254740993", true),
        ("a>=-0.5", "a=-.50", true),
        ("a<0", "a=-0", false),
        ("a<5", "a=abc", false),
        ("a!=5", "a=abc", true),
        ("a!=5", "b=1", false),
        ("a!=5", r#"{"a":null}"#, false),
        ("a!=5", r#"{"a":[4,5]}"#, false),
        ("a=5", r#"{"a":[4,5]}"#, true),
        ("a!~^x", r#"{"a":["y","z"]}"#, true),
        ("a~^b$", r#"{"a":"a\nb"}"#, true),
        ("a in x, \"y,z\", 7", r#"a="y,z""#, true),
        ("a in 10.0.0.0/8", "a=10.255.0.1", true),
        ("a in 10.0.0.0/8", "a=::ffff:10.0.0.1", true),
        ("a in 10.0.0.0/8", "a=10.256.0.1", false),
        ("a in 2001:db8::/32,::1", "a=0:0:0:0:0:0:0:1", true),
        ("\"a=b\"=''", r#"{"a=b":""}"#, true),
    ];
    for (text, line, expected) in rows {
        let condition = Condition::new(text).unwrap();
        let key = Key::new(&condition.key, &Dialect::Lines, None, &[]);
        assert_eq!(condition.holds(&key, line.as_bytes()).unwrap(), expected, "{text} on {line}");
    }
}

#[test]
fn a_bad_condition_is_reported_with_its_place() {
    let rows = [
        ("status", 7),
        ("=1", 1),
        ("a= ", 4),
        ("a=>1", 2),
        ("a>x", 3),
        ("a~(", 3),
        ("a in ::/200", 6),
        ("a in @f", 6),
        ("a=1 and b=2", 4),
        ("a=x||a=y", 4),
        ("a in (1,2)", 6),
        ("a in [1, 2]", 6),
    ];
    for (text, place) in rows {
        let message = Condition::new(text).unwrap_err().to_string();
        assert!(
            message.contains(&format!("at character {place},")) && message.contains("for example"),
            "{message}"
        );
    }
    for text in ["a=rock and roll", "a='1 and b=2'", "a~x or y=1", "a in \"(1)\""] {
        assert!(Condition::new(text).is_ok(), "{text}");
    }
}

#[test]
fn a_header_of_two_names_is_offered() {
    let names = |line: &str| names_in(line.as_bytes(), &Dialect::Undecided, None);
    assert_eq!(names("a,b"), [b"a", b"b"]);
    assert!(names("Hello, world").is_empty());
}

#[test]
fn automata_agree_with_the_readers() {
    let keys = ["a", "a.b", "b", "client", "user", "path", "protocol", "status", "agent"];
    let values = [
        "x",
        "xy",
        "-",
        "0",
        "5",
        "05.0",
        "-5",
        "50",
        "4.99",
        ".5",
        "5e0",
        "null",
        "(empty)",
        "10.0.0.1",
        "10.1.0.256",
        "::1",
        "::ffff:10.0.0.1",
        "x\\u0079",
        "\\n",
        "",
    ];
    let marks =
        ["{", "}", "[", "]", "\"", ":", ",", " ", "\t", "=", "\\", "\r", "{\"", "\":", ";", "#"];
    let tests = [
        "=x",
        "!=xy",
        "=5",
        "!=0",
        ">4.99",
        "<=-5",
        ">=0.5",
        "<50",
        "~^x",
        "!~y$",
        "~l",
        "=''",
        " in x,50,10.0.0.0/15",
        " in ::/64",
        "=-",
        "=null",
    ];
    let mut sure = 0;
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let key = rng.choice(keys).unwrap();
        let forms = [
            r#"{"K":V,"a":{"b":"V","c":[{"b":V}]},"K":"V"}"#,
            r#"V { "K" : "V" } K=V"#,
            r#"K=V K="V V" K=V"#,
            r#"V V V [05/Mar/2024] "V V V" V V "V" "V" K=V"#,
            "V,\"V\",V,V",
            "V\tV,V\tV",
            "V \"V\" V",
        ];
        let headers =
            ["", "", "", "", "a,K,b,K", "#fields\ta\tK\tb\n#types\tx\tset[x]\tx", "#Fields: a K b"];
        let kind = rng.usize(..forms.len());
        let mut fill = |form: &str, noise: u32| -> String {
            let part = |letter: char| match letter {
                _ if rng.u32(..100) < noise => rng.choice(marks).unwrap().repeat(rng.usize(..3)),
                'K' if noise == 0 || rng.bool() => key.into(),
                'K' => rng.choice(keys).unwrap().into(),
                'V' => rng.choice(values).unwrap().into(),
                _ => letter.to_string(),
            };
            form.chars().map(part).collect()
        };
        let mut text = fill(headers[kind], 0) + "\n";
        text.extend((0..300).map(|line| fill(forms[kind], line % 8) + "\n"));
        let formats = [
            None,
            None,
            None,
            Some(LogFormat::Json),
            Some(LogFormat::Logfmt),
            Some(LogFormat::Access),
        ];
        let format = rng.choice(formats).unwrap().filter(|_| kind < 4);
        sure += automaton_agrees(
            format!("{key}{}", rng.choice(tests).unwrap()).as_bytes(),
            format,
            text.as_bytes(),
        );
    }
    assert!(sure > 400 * 300 * 3 / 4, "{sure}");
}
