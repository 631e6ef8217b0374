-- Smoothing replaces a limit's amount with an allowance that follows its usage.

---@class Smoothing
---@field threshold integer
---@field step integer
---@field up integer The allowance rises when this much of it, or less, is unused.
---@field down integer It falls when this much, or more, is unused.
---@field delay integer

---Reviews the bucket's allowance.
---@param bucket Bucket
---@param limit Limit
---@param used integer
---@param now integer
---@return integer capacity
local function smooth(bucket, limit, used, now)
  local extras, rule, amount = extras_of(bucket), limit.smoothing, limit.amount
  if not rule then
    extras.allowance, extras.allowance_since = 0, 0
    return limit.capacity
  end
  local least, age = math.min(rule.threshold, amount), now - extras.allowance_since
  local allowance = math.min(math.max(extras.allowance, least), amount)
  if amount == 0 then
    return 0
  elseif extras.allowance == 0 or age >= 2 * rule.delay then
    allowance = least
  elseif age > rule.delay and allowance - used <= rule.up and allowance < amount then
    allowance = math.min(allowance + rule.step, amount)
  elseif age > rule.delay and allowance - used >= rule.down and allowance > least then
    allowance = math.max(allowance - rule.step, least)
  else
    return allowance
  end
  extras.allowance, extras.allowance_since, bucket.changed_by = allowance, now, limit
  return allowance
end
