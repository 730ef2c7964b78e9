//! The median.

/// The middle one of `values`, or the upper of the middle two. No value may be NaN.
pub(crate) fn median<T: PartialOrd + Copy>(values: impl IntoIterator<Item = T>) -> Option<T> {
    let mut values = Vec::from_iter(values);
    let middle = (!values.is_empty()).then_some(values.len() / 2)?;
    let order = |a: &T, b: &T| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal);
    Some(*values.select_nth_unstable_by(middle, order).1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn of_an_even_number_it_is_the_upper() {
        assert_eq!([median([9, 1, 4]), median([9, 1, 4, 7]), median([])], [Some(4), Some(7), None]);
    }
}
