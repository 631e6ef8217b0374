-- A block shuts a bucket for a time once it refuses, or once it is full.

---@class Block
---@field length integer
---@field on_reached boolean
---@field sentinel boolean Only the block refuses. See step.Sentinel.

---Ends a block whose time is up, or whose limit no longer blocks.
---@param extras Extras
---@param limit Limit
---@param now integer
---@return boolean blocked
local function lift_block(extras, limit, now)
  if now >= extras.blocked_until or not limit.block then
    extras.blocked_until = 0
  end
  return extras.blocked_until > 0
end

---@param bucket Bucket
---@param limit Limit
---@param now integer
local function start_block(bucket, limit, now)
  local extras = extras_of(bucket)
  if extras.blocked_until == 0 then
    extras.blocked_until, bucket.changed_by = now + limit.block.length, limit
  end
end
